#include "io/input/byte_stream.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace psidex::io {

constexpr std::size_t kStreamCapacity = ByteStream::kWindow + ByteSource::kMinRoom;

std::unique_ptr<ByteSource> memory_source(Bytes content) {
  return source_from([content](MutableBytes out) mutable {
    const std::size_t count = std::min(out.size(), content.size());
    std::copy_n(content.begin(), count, out.begin());
    content = content.subspan(count);
    return count;
  });
}

std::unique_ptr<ByteSource> spool_source(Spool& spool, std::uint64_t count) {
  return source_from([&spool, count](MutableBytes out) mutable {
    out = out.first(std::min<std::uint64_t>(out.size(), count));
    spool.read(out);
    count -= out.size();
    return out.size();
  });
}

ByteStream::ByteStream(std::unique_ptr<ByteSource> source, std::string name, Unit unit)
    : source_(std::move(source)),
      name_(std::move(name)),
      unit_(unit),
      buffer_(std::make_unique_for_overwrite<char[]>(kStreamCapacity + kSlack)),
      ahead_(buffer_.get(), 0) {}

void ByteStream::fill(std::size_t count) {
  if (ended_) return;
  std::memmove(buffer_.get(), ahead_.data(), ahead_.size());
  ahead_ = {buffer_.get(), ahead_.size()};
  const MutableBytes buffer(reinterpret_cast<std::uint8_t*>(buffer_.get()), kStreamCapacity);
  while (ahead_.size() < count && !ended_) {
    const std::size_t got = source_->read(buffer.subspan(ahead_.size()));
    ahead_ = {buffer_.get(), ahead_.size() + got};
    delivered_ += got;
    ended_ = got == 0;
  }
}

bool ByteStream::skip_prefix(std::string_view prefix) {
  if (!peek(prefix.size()).starts_with(prefix)) return false;
  skip(prefix.size());
  return true;
}

std::size_t ByteStream::read(MutableBytes out) {
  const std::size_t count = peek().copy(reinterpret_cast<char*>(out.data()), out.size());
  skip(count);
  return count;
}

std::string_view ByteStream::take_line_end() {
  for (const std::string_view end : {"\n", "\r\n", "\r"}) {
    if (skip_prefix(end)) return end;
  }
  return {};
}

bool ByteStream::skip_nuls() {
  const std::uint64_t start = position();
  while (peek().starts_with('\0')) skip(std::min(ahead_.find_first_not_of('\0'), ahead_.size()));
  return position() > start;
}

std::string ByteStream::place(std::uint64_t line) const {
  return fmt::format("{}, {} {}", name_, unit_ == Unit::kLine ? "line" : "row", line);
}

void ByteStream::fail(std::string_view cause) const {
  throw BadInput(fmt::format("{}: {}", name_, cause));
}

void ByteStream::fail(std::uint64_t line, std::string_view cause) const {
  throw BadRecord(fmt::format("{}: {}", place(line), cause));
}

std::uint64_t little_endian_value(std::string_view bytes) {
  std::uint64_t value = 0;
  for (std::size_t index = bytes.size(); index-- > 0;) value = value << 8 | byte_at(bytes, index);
  return value;
}

std::string_view take_line(std::string_view& sample) {
  sample.remove_prefix(std::min(sample.find_first_not_of(" \t\r\n"), sample.size()));
  const std::string_view line = sample.substr(0, sample.find_first_of("\r\n"));
  sample.remove_prefix(line.size());
  return without_padding(line);
}

}  // namespace psidex::io
