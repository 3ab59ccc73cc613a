#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <random>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace psidex::bench {

/// The arguments that follow a command's name.
using Words = std::span<const std::string>;

/// Throws a std::runtime_error with the message unless the condition holds.
void require(bool condition, std::string_view message);

/// A whole file, mapped for reading.
class MappedText {
 public:
  explicit MappedText(const std::string& path);
  MappedText(const MappedText&) = delete;
  MappedText& operator=(const MappedText&) = delete;
  ~MappedText();

  [[nodiscard]] std::string_view view() const { return text_; }

 private:
  std::string_view text_;
};

/// Draws from a text at uniformly random offsets. A seed gives the same draws on every platform.
class Sampler {
 public:
  Sampler(std::string_view text, std::uint64_t seed) : text_(text), random_(seed) {}

  /// Returns a number in [least, most].
  [[nodiscard]] std::uint64_t number(std::uint64_t least, std::uint64_t most) {
    return least + random_() % (most - least + 1);
  }
  /// Returns an offset at which `length` bytes of the text can start.
  [[nodiscard]] std::uint64_t offset(std::size_t length);
  [[nodiscard]] std::string pattern(std::size_t length) {
    return std::string(text_.substr(offset(length), length));
  }
  [[nodiscard]] std::vector<std::string> patterns(std::size_t count, std::size_t length);

 private:
  std::string_view text_;
  std::mt19937_64 random_;
};

/// The pattern lengths of González and Navarro's experiments.
inline constexpr std::size_t kShortestPattern = 5;
inline constexpr std::size_t kLongestPattern = 50;

/// A hash of a set of offsets that does not depend on their order.
struct Digest {
  std::uint64_t count = 0;
  std::uint64_t sum = 0;

  void add(std::uint64_t offset) {
    ++count;
    sum += (offset + 1) * (offset ^ 0x9e3779b97f4a7c15);
  }
  bool operator==(const Digest&) const = default;
};

/// Returns the wall time of `work`.
[[nodiscard]] double seconds_of(const std::function<void()>& work);
[[nodiscard]] double median(std::vector<double> values);
[[nodiscard]] inline double ratio(std::uint64_t part, std::uint64_t whole) {
  return static_cast<double>(part) / static_cast<double>(whole);
}

struct Figure {
  template <class Number>
  Figure(std::string_view key, Number number) : name(key), value(static_cast<double>(number)) {}

  std::string_view name;
  double value;
};

/// Prints a named group of figures as one line of JSON.
void emit(std::string_view name, std::initializer_list<Figure> figures);

}  // namespace psidex::bench
