#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "core/index/shard.hpp"

namespace psidex::core {

/// All methods find the same matches. Only tests choose one.
enum class SequenceMethod : std::uint8_t {
  kCheapest,      ///< Whichever of the others the pattern's counts favour.
  kPartition,     ///< Search from each part that may be exact, and compare the rest with the text.
  kBacktracking,  ///< Follow every variant of the whole pattern through the index.
  kScan,          ///< Read all the text.
};

struct SequenceOptions {
  /// For the edit matcher, these are edits.
  unsigned mismatches = 0;
  bool both_strands = false;
  bool iupac = false;
  /// Ignores only ASCII's case.
  bool ignore_case = false;
  /// A shard that lacks what the method needs backtracks.
  SequenceMethod method = SequenceMethod::kCheapest;
  /// The pattern's last so many bytes have no error.
  std::uint64_t exact_end = 0;
};

[[nodiscard]] SequenceOptions sequence_options_of(
    const Query& query, std::string_view pattern,
    SequenceMethod method = SequenceMethod::kCheapest);

/// Throws a UsageError for too many mismatches, or for a byte that the options need to be a base.
void check_sequence(std::string_view pattern, const SequenceOptions& options);

namespace sequences {

/// Each byte's complement. A byte that is no base or code is its own complement.
using Complements = std::array<char, 256>;

/// A pairs with T, but with U in a sequence that has U and no T.
class BasePairing {
 public:
  /// Takes the next bases of the sequence.
  void see(std::string_view bases);
  /// Whether later bases can no longer change the pairing.
  [[nodiscard]] bool settled() const { return has_t_; }
  /// The result is static.
  [[nodiscard]] const Complements& complements() const;

 private:
  bool has_t_ = false;
  bool has_u_ = false;
};

void reverse_and_complement(std::string& bases, const Complements& complements);

/// A pattern or its reverse complement, as the bytes of the text that each position accepts.
class Strand {
 public:
  /// The information in one base.
  static constexpr int kBaseWeight = 4;

  /// `folded` tells whether the text was folded to upper case.
  Strand(std::string_view pattern, bool reverse, const SequenceOptions& options, bool folded);

  [[nodiscard]] std::size_t size() const { return bytes_.size(); }
  [[nodiscard]] bool reverse() const { return reverse_; }

  /// Errors may lie only at positions [inexact_begin, inexact_end). The pattern's exact end is the
  /// start of its reverse complement.
  [[nodiscard]] std::size_t inexact_begin() const { return reverse_ ? exact_ : 0; }
  [[nodiscard]] std::size_t inexact_end() const { return size() - (reverse_ ? 0 : exact_); }
  [[nodiscard]] bool is_exact(std::size_t index) const {
    return index < inexact_begin() || index >= inexact_end();
  }

  /// The strand as the shard stores it: in upper case if the text is folded.
  [[nodiscard]] io::Bytes bytes() const { return io::as_bytes(bytes_); }

  /// The bytes that match at a position. They are distinct, and there is at least one.
  [[nodiscard]] io::Bytes accepted(std::size_t index) const {
    return io::as_bytes(at(index).accepted);
  }
  [[nodiscard]] bool accepts(std::size_t index, std::uint8_t byte) const {
    return std::ranges::count(accepted(index), byte) != 0;
  }
  /// How much the position narrows a search: kBaseWeight, or less for a degenerate base, down to 0
  /// for N. A byte of prose or code tells about as much as a base.
  [[nodiscard]] int weight(std::size_t index) const { return at(index).weight; }
  /// The sum of the weights of all positions.
  [[nodiscard]] std::uint64_t weight() const { return weight_; }

 private:
  struct Meaning {
    std::string accepted;
    int weight = kBaseWeight;
  };
  using Meanings = std::array<Meaning, 256>;

  [[nodiscard]] static Meanings meanings_under(bool iupac, bool either_case);
  [[nodiscard]] const Meaning& at(std::size_t index) const {
    return (*meanings_)[static_cast<std::uint8_t>(bytes_[index])];
  }

  std::string bytes_;
  bool reverse_;
  std::size_t exact_;
  const Meanings* meanings_;
  std::uint64_t weight_ = 0;
};

}  // namespace sequences
}  // namespace psidex::core
