#include "core/analysis/spans/query_strand.hpp"

#include <algorithm>

namespace psidex::core::spans {

QueryStrand::QueryStrand(const QueryText& text, bool reverse) : text_(text) {
  if (!reverse) return;
  sequences::BasePairing pairing;
  for (std::uint64_t begin = 0; begin < length() && !pairing.settled(); begin += kWindowBytes) {
    copy(begin, std::min(length(), begin + kWindowBytes), window_);
    pairing.see(window_);
  }
  window_.clear();
  complements_ = &pairing.complements();
}

void QueryStrand::copy(std::uint64_t begin, std::uint64_t end, std::string& out) const {
  const std::uint64_t offset = reverse() ? length() - end : begin;
  if (text_.file == nullptr) {
    out = text_.bytes.substr(offset, end - begin);
  } else {
    out.resize(end - begin);
    text_.file->read(offset, io::writable_bytes_of(out));
  }
  if (reverse()) sequences::reverse_and_complement(out, *complements_);
}

void QueryStrand::move_window(std::uint64_t begin, std::uint64_t end) {
  // Searches mostly move left.
  first_ = begin - std::min(begin, 2 * kWindowBytes);
  copy(first_, std::min(length(), end + kWindowBytes), window_);
  folded_.clear();
}

}  // namespace psidex::core::spans
