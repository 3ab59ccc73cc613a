#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "io/input/byte_stream.hpp"
#include "io/input/record_layout.hpp"
#include "psidex/input.hpp"

// Cuts ranges of a document out of the record that gave it. The ranges ascend, and are apart.

namespace psidex::io {

/// Filters a text that comes in chunks.
class TextCutter {
 public:
  explicit TextCutter(std::span<const OffsetRange> cuts) : cuts_(cuts) {}

  /// Passes `keep` the parts of the next chunk that lie in no cut.
  void feed(std::string_view chunk, const std::function<void(std::string_view)>& keep);

 private:
  std::span<const OffsetRange> cuts_;
  std::uint64_t offset_ = 0;
};

/// For JSON, CSV, TSV and WET. `record` holds the bytes of layout.record. Only the values that lose
/// text are written anew.
[[nodiscard]] std::string cut_record(std::string_view record, const RecordLayout& layout,
                                     InputFormat format, std::span<const OffsetRange> cuts);

/// For one FASTA or FASTQ record, whose sequence has `length` residues. FASTA is wrapped at the
/// width of its first line, and a read loses the same qualities as bases.
void cut_sequence(ByteStream& record, InputFormat format, std::uint64_t length,
                  std::span<const OffsetRange> cuts,
                  const std::function<void(std::string_view)>& write);

}  // namespace psidex::io
