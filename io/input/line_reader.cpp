#include "io/input/line_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/input/encoding.hpp"

namespace psidex::io {

LineReader::LineReader(ByteStream stream, Items items, std::size_t max_bytes,
                       std::uint64_t window_memory)
    : budget_(window_memory, items == Items::kPatterns ? DecoderBudget::Origin::kFixed
                                                       : DecoderBudget::Origin::kBuild),
      stream_(std::move(stream)),
      items_(items),
      max_bytes_(max_bytes) {}

ByteStream& LineReader::decoded() {
  if (!std::exchange(settled_, true)) settle_encoding();
  return stream_;
}

void LineReader::settle_encoding() {
  constexpr std::size_t kTellingBytes = 8;
  std::string_view sample = stream_.peek();
  while (!sample.empty() && sample.size() < kTellingBytes &&
         sample.find('\n') == std::string_view::npos) {
    const std::size_t seen = sample.size();
    sample = stream_.peek(seen + 1);
    if (sample.size() == seen) break;
  }
  if (may_be_compressed(sample)) {
    stream_ = decompress(std::move(stream_), budget_, diagnostics_);
    sample = stream_.sample();
  }
  sample = sample.substr(0, ByteStream::kWindow);
  const bool marked = sample.starts_with("\xff\xfe") || sample.starts_with("\xfe\xff");
  if (!marked && looks_like_utf16(sample, true)) {
    refuse_form("this looks like UTF-16 without a byte-order mark; save it as UTF-8");
  }
  stream_ = decode_text(std::move(stream_), sample, {}, diagnostics_);
  if (items_ == Items::kPaths && stream_.sample().find('\0') != std::string_view::npos) {
    separator_ = '\0';
  }
}

void LineReader::refuse_form(std::string_view cause) const {
  stream_.fail(fmt::format(
      "{}{}", cause, items_ == Items::kPatterns ? ", or write binary patterns with --hex" : ""));
}

std::optional<std::string> LineReader::next() {
  if (decoded().peek().empty()) return std::nullopt;
  ++line_;
  std::string bytes;
  bool ended = false;
  // Allow one byte beyond the limit, for the CR of a CRLF.
  while (!ended && (bytes.empty() || bytes.size() - 1 <= max_bytes_) && !stream_.peek().empty()) {
    const std::string_view ahead = stream_.peek();
    const std::size_t length = std::min(ahead.find(separator_), ahead.size());
    ended = length < ahead.size();
    bytes.append(ahead.data(), length);
    stream_.skip(length + (ended ? 1 : 0));
  }
  if (separator_ == '\n') {
    ended_in_cr_ = bytes.ends_with('\r');
    if (ended_in_cr_) bytes.pop_back();
    if (line_ == 1 && !ended && bytes.find('\r') != std::string::npos) {
      refuse_form("its lines end in CR alone; end them in LF or CRLF");
    }
  }
  if (bytes.size() > max_bytes_) {
    stream_.fail(line_, fmt::format("the {} is longer than the limit of {} bytes",
                                    items_ == Items::kPatterns ? "line" : "path", max_bytes_));
  }
  return bytes;
}

}  // namespace psidex::io
