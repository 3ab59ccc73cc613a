#include <algorithm>
#include <cstdlib>

#include "core/index/cursor.hpp"
#include "core/match/approximate/alignment.hpp"

namespace psidex {

std::string Reader::cigar(const Query& query, std::string_view pattern, const Hit& hit) {
  const core::SequenceOptions options = core::sequence_options_of(query, pattern);
  core::check_sequence(pattern, options);
  const core::sequences::Strand strand(pattern, hit.reverse, options, cursor_->folded(hit.place));
  const std::string text = cursor_->text(hit.place.document, hit.place.offset, hit.length);
  const std::int64_t diagonal = std::ssize(text) - std::ssize(pattern);
  std::string operations;
  if (query.edits > 0 && std::abs(diagonal) <= query.edits) {
    const core::sequences::Alignments alignments(strand, text, query.edits);
    if (alignments.distance(static_cast<int>(diagonal)) <= query.edits) {
      operations = alignments.operations(static_cast<int>(diagonal));
    }
  } else if (diagonal == 0 && !query.regex && !query.loose) {
    for (const std::uint8_t byte : io::as_bytes(text)) {
      operations += strand.accepts(operations.size(), byte) ? '=' : 'X';
    }
  }
  if (operations.empty()) throw UsageError("the hit is no alignment of the pattern's bytes");

  std::string cigar;
  for (std::size_t at = 0; at < operations.size();) {
    const char operation = operations[at];
    const std::size_t end =
        std::min(operations.find_first_not_of(operation, at), operations.size());
    cigar += std::to_string(end - at) + operation;
    at = end;
  }
  return cigar;
}

}  // namespace psidex
