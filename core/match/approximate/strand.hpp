#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "core/match/approximate/sequence_search.hpp"

namespace psidex::core::sequences {

/// Each byte's complement. One that is no base or code is its own.
using Complements = std::array<char, 256>;

/// A pairs with T, but with U in a sequence that has U and no T.
class BasePairing {
 public:
  /// Takes more of the sequence.
  void see(std::string_view piece);
  /// Whether the rest cannot matter.
  [[nodiscard]] bool settled() const { return has_t_; }
  /// They outlive this.
  [[nodiscard]] const Complements& complements() const;

 private:
  bool has_t_ = false;
  bool has_u_ = false;
};

void reverse_and_complement(std::string& bases, const Complements& complements);

/// What all stages of one pattern's search in one shard work with.
struct Setting {
  const Shard& shard;
  io::PageReader& reader;
  SequenceOptions options;
  const std::function<void()>& poll;
};

/// A pattern or its reverse complement, as the bytes of the text that each position accepts.
class Strand {
 public:
  /// The information in one base.
  static constexpr int kBaseWeight = 4;

  Strand(std::string_view pattern, bool reverse, const Setting& setting);

  [[nodiscard]] std::size_t size() const { return bytes_.size(); }
  [[nodiscard]] bool reverse() const { return reverse_; }

  /// Distinct, and at least one.
  [[nodiscard]] io::Bytes spellings(std::size_t index) const {
    return io::as_bytes(at(index).spellings);
  }
  [[nodiscard]] bool accepts(std::size_t index, std::uint8_t byte) const {
    return std::ranges::count(spellings(index), byte) != 0;
  }
  /// How much the position narrows a search: kBaseWeight, or less for a degenerate base, down to 0
  /// for N. A byte of prose or code tells about as much as a base.
  [[nodiscard]] int weight(std::size_t index) const { return at(index).weight; }
  /// Of all positions.
  [[nodiscard]] std::uint64_t weight() const { return weight_; }

 private:
  struct Meaning {
    std::string spellings;
    int weight = kBaseWeight;
  };
  using Meanings = std::array<Meaning, 256>;

  [[nodiscard]] static Meanings meanings_under(bool iupac, bool either_case);
  [[nodiscard]] const Meaning& at(std::size_t index) const {
    return (*meanings_)[static_cast<std::uint8_t>(bytes_[index])];
  }

  std::string bytes_;
  bool reverse_;
  const Meanings* meanings_;
  std::uint64_t weight_ = 0;
};

}  // namespace psidex::core::sequences
