#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/structures/documents/field_values.hpp"
#include "io/glob.hpp"

namespace psidex::core {

/// A decimal number of any length. Comparisons are exact, so 64-bit ids do not collide.
class Decimal {
 public:
  /// Reads an optional sign, digits with an optional point, and an optional exponent.
  [[nodiscard]] static std::optional<Decimal> parse(std::string_view text);

  [[nodiscard]] std::strong_ordering compare(const Decimal& other) const;

 private:
  // The number is sign_ × 0.digits_ × 10^exponent_. The digits neither start nor end with 0.
  int sign_ = 0;
  std::string digits_;
  std::int64_t exponent_ = 0;
};

/// The compiled form of one of Query::where.
class Condition {
 public:
  /// Throws a UsageError unless `text` is FIELD OP VALUE. `glob_bytes` is for expand_braces().
  Condition(std::string_view text, std::size_t& glob_bytes);

  [[nodiscard]] const std::string& field() const { return field_; }
  /// Whether any element of the value meets the condition.
  [[nodiscard]] bool accepts(FieldValue value) const;

 private:
  /// The outcomes of a comparison, as bits. An operator is the set of those that it accepts.
  enum Outcome : std::uint8_t { kBelow = 1, kEqual = 2, kAbove = 4, kUnequal = kBelow | kAbove };

  [[nodiscard]] bool accepts_element(const FieldElement& element) const;

  std::string field_;
  unsigned accepted_ = 0;
  std::string value_;
  /// Set if VALUE is a number, and has no quotes.
  std::optional<Decimal> number_;
  /// Whether VALUE is null, and has no quotes.
  bool is_null_ = false;
  /// For ~ and !~, the alternatives that VALUE's braces stand for.
  std::vector<io::Glob> globs_;
};

}  // namespace psidex::core
