#pragma once

#include <functional>

#include "io/input/decompress.hpp"
#include "io/input/selection.hpp"

namespace psidex::io {

/// Peels compression and archives off an input, down to the files within.
class Unpacker {
 public:
  struct Visitor {
    /// Takes a file's decompressed content.
    std::function<void(ByteStream, bool is_side_file, Findings&)> file;
    /// Throws, or lets the work go on without that file, or without the rest of that archive.
    std::function<void(const BadInput&, bool is_archive)> unreadable;
    /// If set, whether to go on to the next member.
    std::function<bool()> wants_more;
  };

  /// What is left out is counted in `summary`, and what is found goes to `tally`. The first four
  /// must outlive this. The decoders hold at most `memory` bytes, or 6 MiB if that is more.
  Unpacker(const InputOptions& options, Selection& selection, InputSummary& summary,
           FindingsTally& tally, std::uint64_t memory, Visitor visitor);

  /// `open` gives the input's bytes, and may keep the findings that it is given.
  void visit(const std::string& name, Standing standing,
             const std::function<std::unique_ptr<ByteSource>(Findings&)>& open);

 private:
  void visit_members(ByteStream& stream, Standing standing, Findings& findings);

  const InputOptions& options_;
  Selection& selection_;
  InputSummary& summary_;
  FindingsTally& tally_;
  DecoderBudget budget_;
  Visitor visitor_;
};

}  // namespace psidex::io
