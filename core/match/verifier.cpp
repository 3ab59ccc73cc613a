#include "core/match/verifier.hpp"

#include "core/base/unicode.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kCandidatesRequestedAhead = 24;
/// Of a longer occurrence, only the two ends are read.
constexpr std::uint64_t kLongestWholeOccurrence = 256;
/// A scan decodes the unselected text between two ranges, up to these limits for one gap, and the
/// last for all that it decodes in one go.
constexpr std::uint64_t kLongestGap = 1024;
constexpr std::uint64_t kMostGapDocuments = 64;
constexpr std::uint64_t kMostGapBytes = std::uint64_t{256} << 10;

}  // namespace

const Hit& CandidateBatch::at(std::size_t index, bool whole_line) const {
  if (index < decoded) return candidates[index];
  const std::size_t ahead =
      cursor.reader().is_remote() ? cursor.reader().depth() : kCandidatesRequestedAhead;
  const std::size_t requested = index == 0 ? 0 : index + ahead;
  decoded = index + cursor.decode_around(candidates.subspan(index),
                                         whole_line && reach.before == 0 ? LineReach{1, 1} : reach);
  const std::size_t end = std::min(candidates.size(), decoded + ahead);
  for (std::size_t i = std::max(decoded, requested); i < end; ++i) {
    cursor.prefetch(candidates[i].place);
  }
  return candidates[index];
}

const Hit& CandidateBatch::range_at(std::size_t index) const {
  if (index < decoded) return candidates[index];
  // Decoding a short gap is quicker than starting anew behind it.
  std::uint64_t gaps = 0;
  const auto adjoins = [&](std::size_t i) {
    std::uint64_t between = candidates[i - 1].place.document + 1;
    const std::uint64_t end = candidates[i].place.document;
    if (end > between + kMostGapDocuments) return false;
    const std::uint64_t limit = std::min(gaps + kLongestGap, kMostGapBytes);
    while (between < end && gaps <= limit) gaps += cursor.length(between++) + 1;
    return gaps <= limit;
  };
  decoded = index + 1;
  while (decoded < candidates.size() && adjoins(decoded)) ++decoded;
  const Hit& last = candidates[decoded - 1];
  cursor.hold(candidates[index].place, {last.place.document, last.place.offset + last.length});
  return candidates[index];
}

bool BoundaryVerifier::accepts(Cursor& cursor, const Hit& occurrence) const {
  if (!is_needed()) return true;
  const auto [document, offset] = occurrence.place;
  const std::uint64_t stop = offset + occurrence.length;
  // `text` has the occurrence at [begin, end), and a character on either side.
  const std::size_t begin = std::min<std::uint64_t>(offset, kMaxCharacterBytes);
  const std::uint64_t after =
      std::min<std::uint64_t>(cursor.length(document) - stop, kMaxCharacterBytes);
  std::string text;
  if (occurrence.length <= kLongestWholeOccurrence) {
    cursor.append_text(document, offset - begin, begin + occurrence.length + after, text);
  } else {
    cursor.append_text(document, offset - begin, begin + kMaxCharacterBytes, text);
    cursor.append_text(document, stop - kMaxCharacterBytes, kMaxCharacterBytes + after, text);
    if (rejects_newlines_) {
      const Line line = cursor.line_at(occurrence.place);
      if (line.offset + line.length < stop) return false;
    }
  }
  std::size_t end = text.size() - after;
  if (rejects_newlines_ && text.find('\n', begin) < end) return false;
  if (query_.crlf && query_.whole_lines) {
    if (text.compare(end - 1, 2, "\r\n") == 0) return false;
    if (text.compare(end, 2, "\r\n") == 0) ++end;
  }
  const auto is_boundary = [&](std::size_t at) {
    if (query_.whole_lines) return at >= text.size() || text[at] == '\n';
    return !query_.whole_words || !is_in_word(text, at, query_.bytes);
  };
  return is_boundary(begin - 1) && is_boundary(end);
}

void BoundaryVerifier::verify(const CandidateBatch& batch, HitCollector& collector) const {
  for (std::size_t i = 0; i < batch.candidates.size(); ++i) {
    if (accepts(batch.cursor, batch.at(i))) collector.take(batch.candidates[i]);
  }
}

}  // namespace psidex::core
