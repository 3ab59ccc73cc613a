#include "io/input/unpacker.hpp"

#include "io/input/archive.hpp"
#include "io/input/file_names.hpp"

namespace psidex::io {

Unpacker::Unpacker(const InputOptions& options, Selection& selection, InputSummary& summary,
                   DiagnosticTally& tally, DecoderBudget& budget, Visitor visitor)
    : options_(options),
      selection_(selection),
      summary_(summary),
      tally_(tally),
      budget_(budget),
      visitor_(std::move(visitor)) {}

void Unpacker::visit(const std::string& name, PathTraits traits,
                     const std::function<std::unique_ptr<ByteSource>(FileDiagnostics&)>& open) {
  FileDiagnostics diagnostics;
  bool unpacking = false;
  try {
    ByteStream stream(open(diagnostics), name);
    if (options_.format != InputFormat::kBytes)
      stream = decompress(std::move(stream), budget_, diagnostics);
    unpacking = options_.unpack && is_archive(stream);
    if (unpacking) {
      visit_members(stream, traits, diagnostics);
    } else if (traits.wanted) {
      visitor_.file(std::move(stream), traits.side, diagnostics);
    } else {
      ++summary_.excluded;
      return;
    }
  } catch (const BadInput& error) {
    return visitor_.unreadable(error, unpacking);
  }
  tally_.add(name, diagnostics);
}

void Unpacker::visit_members(ByteStream& stream, PathTraits traits, FileDiagnostics& diagnostics) {
  ArchiveReader archive(stream, budget_, diagnostics);
  while (!visitor_.wants_more || visitor_.wants_more()) {
    const std::optional<ArchiveReader::Member> member = archive.next();
    if (!member) return;
    if (member->kind == ArchiveReader::Kind::kDirectory) continue;
    const std::string name = stream.name() + '/' + member->path;
    const bool wanted = selection_.includes(name) || traits.all_members;
    if (selection_.excludes_member(name, stream.name().size()) ||
        !(wanted || has_archive_name(name))) {
      ++summary_.excluded;
    } else if (member->kind == ArchiveReader::Kind::kFile) {
      visit(name, {traits.side || is_side_file(member->path), wanted, wanted},
            [&](FileDiagnostics&) { return archive.content(); });
    } else {
      ++(member->kind == ArchiveReader::Kind::kSpecial ? summary_.special_skipped
                                                       : summary_.links_skipped);
      if (member->kind == ArchiveReader::Kind::kHardLink)
        tally_.add(Diagnostic::kHardLinkInArchive, name);
    }
  }
}

}  // namespace psidex::io
