#pragma once

#include <functional>

#include "io/input/decompress.hpp"
#include "io/input/selection.hpp"

namespace psidex::io {

/// Removes the layers of compression and archives from an input, and visits the files within.
class Unpacker {
 public:
  struct Visitor {
    /// Takes a file's decompressed content.
    std::function<void(ByteStream, bool is_side_file, FileDiagnostics&)> file;
    /// May throw. If it returns, the file or the rest of the archive is skipped.
    std::function<void(const BadInput&, bool is_archive)> unreadable;
    /// If set, called before each member. Returning false stops the archive.
    std::function<bool()> wants_more;
  };

  /// Skipped files are counted in `summary`, and diagnostics go to `tally`. The references must
  /// outlive the unpacker.
  Unpacker(const InputOptions& options, Selection& selection, InputSummary& summary,
           DiagnosticTally& tally, DecoderBudget& budget, Visitor visitor);

  /// `open` returns the input's bytes. The source may keep the reference that `open` receives.
  void visit(const std::string& name, PathTraits traits,
             const std::function<std::unique_ptr<ByteSource>(FileDiagnostics&)>& open);

 private:
  void visit_members(ByteStream& stream, PathTraits traits, FileDiagnostics& diagnostics);

  const InputOptions& options_;
  Selection& selection_;
  InputSummary& summary_;
  DiagnosticTally& tally_;
  DecoderBudget& budget_;
  Visitor visitor_;
};

}  // namespace psidex::io
