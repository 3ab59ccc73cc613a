#include "core/match/literal/fixed_judges.hpp"

#include <algorithm>
#include <array>

#include "core/base/unicode.hpp"

namespace psidex::core {
namespace {

/// A passage, with a character before it and `after` bytes and a character after it, as far as its
/// document has them.
struct Surroundings {
  Surroundings(Cursor& cursor, const Hit& passage, std::uint64_t after)
      : before(std::min<std::uint64_t>(passage.place.offset, kMaxCharacterBytes)) {
    const auto [document, offset] = passage.place;
    const std::uint64_t end =
        std::min(offset + passage.length + after + kMaxCharacterBytes, cursor.length(document));
    text = cursor.text(document, offset - before, end - offset + before);
  }

  [[nodiscard]] bool allow(const Job& job, std::size_t begin, std::size_t end) const {
    if (job.query.crlf && job.query.whole_lines) {
      if (text.compare(end - 1, 2, "\r\n") == 0) return false;
      if (text.compare(end, 2, "\r\n") == 0) ++end;
    }
    const auto is_edge = [&](std::size_t at) {
      if (job.query.whole_lines) return at >= text.size() || text[at] == '\n';
      return !job.query.whole_words || !is_in_word(text, at, job.query.bytes);
    };
    return is_edge(begin - 1) && is_edge(end) &&
           !(job.within_lines && job.query.mismatches > 0 && text.find('\n', begin) < end);
  }

  std::size_t before;
  std::string text;
};

}  // namespace

Judge condition_judge(const Job& job) {
  return [&job](const Stretch& stretch, HitTaker& taker) {
    for (std::size_t i = 0; i < stretch.hits.size(); ++i) {
      const Hit& hit = stretch.at(i);
      const Surroundings around(stretch.cursor, hit, 0);
      if (around.allow(job, around.before, around.before + hit.length)) taker.take(hit);
    }
  };
}

Judge motif_judge(const Job& job, std::vector<Motif> motifs) {
  std::array<bool, 256> may_start{};
  std::uint64_t longest = 0;
  for (const Motif& motif : motifs) {
    for (const std::string& bytes : *motif.front()) may_start[io::as_bytes(bytes).front()] = true;
    longest = std::max<std::uint64_t>(longest, motif.size() * kMaxCharacterBytes);
  }
  return [&job, motifs = std::move(motifs), may_start, longest](const Stretch& stretch,
                                                                HitTaker& taker) {
    for (std::size_t i = 0; i < stretch.hits.size(); ++i) {
      const Hit& piece = stretch.piece_at(i);
      const Surroundings around(stretch.cursor, piece, longest);
      for (std::size_t at = around.before; at < around.before + piece.length; ++at) {
        if (!may_start[static_cast<std::uint8_t>(around.text[at])]) continue;
        for (const Motif& motif : motifs) {
          const std::size_t length =
              spelling_length(motif, std::string_view(around.text).substr(at));
          if (length == 0 || !around.allow(job, at, at + length)) continue;
          taker.take({{piece.place.document, piece.place.offset + at - around.before}, length});
        }
      }
    }
  };
}

}  // namespace psidex::core
