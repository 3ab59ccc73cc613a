#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/match/approximate/strand.hpp"
#include "core/search/pattern.hpp"
#include "io/scratch.hpp"

namespace psidex::core::spans {

/// A query's bytes, which it does not own: in memory, or at the start of a file.
struct QueryText {
  QueryText(std::string_view held) : bytes(held), length(held.size()) {}
  QueryText(const io::ScratchFile& in, std::uint64_t size) : file(&in), length(size) {}

  std::string_view bytes;
  const io::ScratchFile* file = nullptr;
  std::uint64_t length;
};

/// A query or its reverse complement, of any length, seen through a small window. For one thread at
/// a time; a copy has a window of its own.
class QueryStrand {
 public:
  /// The most that view() gives.
  static constexpr std::uint64_t kWindowBytes = std::uint64_t{16} << 10;

  QueryStrand(const QueryText& text, bool reverse);

  [[nodiscard]] std::uint64_t length() const { return text_.length; }
  [[nodiscard]] bool reverse() const { return complements_ != nullptr; }

  /// Bytes [begin, end), in upper case if `folded`. Valid until the next call.
  [[nodiscard]] io::Bytes view(std::uint64_t begin, std::uint64_t end, bool folded = false) {
    if (begin < first_ || end > first_ + window_.size()) move_window(begin, end);
    if (folded && folded_.empty()) folded_ = in_upper_case(window_);
    return io::as_bytes(folded ? folded_ : window_).subspan(begin - first_, end - begin);
  }
  /// Overwrites `out` with bytes [begin, end), however many.
  void copy(std::uint64_t begin, std::uint64_t end, std::string& out) const;

 private:
  void move_window(std::uint64_t begin, std::uint64_t end);

  QueryText text_;
  const sequences::Complements* complements_ = nullptr;
  std::uint64_t first_ = 0;
  std::string window_;
  std::string folded_;  ///< Empty until it is needed.
};

}  // namespace psidex::core::spans
