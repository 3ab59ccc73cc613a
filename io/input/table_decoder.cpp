#include "io/input/table_decoder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "io/input/detect_format.hpp"
#include "io/input/input_options.hpp"
#include "io/input/json_fields.hpp"

namespace psidex::io {
namespace {

/// What Python and pyarrow take before they have read anything.
constexpr std::uint64_t kInterpreterMemory = std::uint64_t{80} << 20;
/// Usual pages and record batches fit into this.
constexpr std::uint64_t kLeastTableMemory = std::uint64_t{32} << 20;
constexpr std::string_view kPyarrowStopped =
    "pyarrow stopped while it read the file, which may be corrupt";

std::string quoted_json(std::string_view text) {
  std::string json = "\"";
  append_json_escaped(json, text);
  return json + '"';
}

/// The top-level keys that the paths lead into, as a JSON array.
std::string columns_json(const std::vector<std::string>& paths) {
  std::string json;
  for (const FieldNode& column : FieldNode::of(paths).members) {
    json.append(json.empty() ? "" : ",").append(quoted_json(column.key));
  }
  return '[' + json + ']';
}

std::string_view table_format_name(InputFormat format) {
  return format == InputFormat::kParquet ? "Parquet" : "Arrow";
}

}  // namespace

TableDecoder::TableDecoder(const InputOptions& options, Scratch& scratch, DecoderBudget& budget)
    : options_(options), scratch_(scratch), claim_(budget) {}

TableDecoder::~TableDecoder() = default;

TableFile::TableFile(ByteStream& stream, InputFormat format, TableDecoder& decoder)
    : stream_(stream), format_(format), decoder_(decoder), size_(stream.source().seekable_size()) {
  const std::string_view sample = stream.sample();
  if (stream.position() > 0 || table_format(sample) != format) {
    stream.fail(fmt::format("it is no {} file{}", table_format_name(format),
                            sample.starts_with("version https://git-lfs")
                                ? ", but a pointer of Git LFS; 'git lfs pull' fetches the file"
                                : ""));
  }
  if (size_ > 0) return;
  copy_ = decoder.scratch_.create();
  stream.consume_all([&](std::string_view chunk) {
    copy_->write(std::exchange(size_, size_ + chunk.size()), as_bytes(chunk));
  });
}

TableFile::~TableFile() {
  if (is_busy_) decoder_.process_.reset();
  decoder_.claim_.shrink_to(decoder_.process_ ? kInterpreterMemory : 0);
}

void TableFile::start_process() {
  std::string tried;
  decoder_.process_ = PythonScript::start(table_decoder_script(), decoder_.scratch_, tried);
  if (decoder_.process_) return;
  throw PyarrowMissing(fmt::format(
      "{} is {} file, and reading it needs Python with pyarrow; 'pip install pyarrow' installs "
      "that, and PSIDEX_PYTHON names another interpreter ({})",
      stream_.name(), format_ == InputFormat::kParquet ? "a Parquet" : "an Arrow", tried));
}

ByteStream TableFile::start_task(Spool* edits) {
  DecoderBudget::Claim& claim = decoder_.claim_;
  if (constexpr std::uint64_t kLeast = kInterpreterMemory + kLeastTableMemory;
      claim.room() < kLeast) {
    claim.refuse(fmt::format("{}: pyarrow, which needs {} MiB,", stream_.name(), kLeast >> 20),
                 kLeast, "convert the file to JSONL");
  }
  data_memory_ = claim.room() - kInterpreterMemory;
  claim.hold(claim.room());
  if (!decoder_.process_) start_process();
  is_busy_ = true;
  const InputOptions& options = decoder_.options_;
  const std::string& id = options.id_field;
  decoder_.process_->send(fmt::format(
      R"({{"name":{},"format":"{}","size":{},"memory":{},"texts":{},"ids":{},"kept":{},"rewrites":{}}})",
      quoted_json(stream_.name()), table_format_name(format_), size_, data_memory_,
      columns_json(text_fields_of(options)), id.empty() ? "[]" : columns_json({id}),
      columns_json(options.keep_fields), edits != nullptr));
  return {source_from([this, edits](MutableBytes out) { return receive(out, edits); }),
          stream_.name(), ByteStream::Unit::kRow};
}

void TableFile::refuse_data(std::uint64_t bytes) const {
  decoder_.claim_.refuse(stream_.name() + ": a page or batch of it", kInterpreterMemory + bytes,
                         "write the file with smaller ones");
}

void TableFile::serve_read(std::string_view request) {
  std::uint64_t offset = std::min(little_endian_value(request.substr(0, 8)), size_);
  std::uint64_t left = std::min(little_endian_value(request.substr(8, 8)), size_ - offset);
  if (left > data_memory_) refuse_data(2 * left + kLeastTableMemory);
  decoder_.process_->send_length(left);
  for (std::string chunk; left > 0; offset += chunk.size(), left -= chunk.size()) {
    chunk.resize(std::min<std::uint64_t>(left, 4 * ByteStream::kWindow));
    if (copy_) {
      copy_->read(offset, writable_bytes_of(chunk));
    } else if (stream_.source().read_at(offset, writable_bytes_of(chunk)) < chunk.size()) {
      stream_.fail("it shrank while it was read");
    }
    decoder_.process_->child.send(chunk);
  }
}

std::size_t TableFile::receive(MutableBytes out, Spool* edits) {
  PythonScript& process = *decoder_.process_;
  while (is_busy_ && left_ == 0) {
    const auto [kind, length] = process.next();
    if (kind == 'W') {
      left_ = length;
    } else if (const std::string content = process.take(length);
               kind == 'R' && content.size() == 16) {
      serve_read(content);
    } else if (kind == 'N' && edits != nullptr) {
      const std::uint64_t count = std::min<std::uint64_t>(edits->size(), 4 * ByteStream::kWindow);
      process.send_length(count);
      drain(*edits, count, [&](std::string_view chunk) { process.child.send(chunk); });
    } else if (kind == 'M') {
      refuse_data(2 * data_memory_ + little_endian_value(content.substr(0, 8)));
    } else if (kind == 'D' || kind == 'E') {
      is_busy_ = false;
      if (kind == 'E') stream_.fail(content);
      if (!copy_) stream_.source().check_unchanged();
    } else {
      stream_.fail(kPyarrowStopped);
    }
  }
  if (!is_busy_) return 0;
  const std::size_t count = process.stream.read(out.first(std::min(out.size(), left_)));
  if (count == 0) stream_.fail(kPyarrowStopped);
  left_ -= count;
  return count;
}

}  // namespace psidex::io
