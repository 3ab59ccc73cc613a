#pragma once

#include <nanobind/nanobind.h>

#include <variant>
#include <vector>

#include "tools/output/record_writer.hpp"

// Values on their way from and to Python. Whatever takes or makes a Python object needs the GIL.

namespace psidex::python {

namespace nb = nanobind;

/// Bytes that are not UTF-8 become lone surrogates, as in the names of files.
[[nodiscard]] nb::object to_str(std::string_view text);
[[nodiscard]] nb::bytes to_bytes(std::string_view bytes);
/// In the order of the fields of psidex.ReadCounts.
[[nodiscard]] nb::tuple to_tuple(const ReadCounts& reads);

/// A message of the library, with Python's keywords in place of the command line's flags.
[[nodiscard]] std::string with_keywords(std::string_view message);

/// The content of a bytes object, which must outlive the result.
[[nodiscard]] std::string_view view_of(nb::handle bytes);

/// The fields of one result. They are collected without the GIL, and later become a tuple, in which
/// each inner record or array is a tuple too.
class Record final : public cli::RecordWriter {
 public:
  struct Bytes {
    std::string data;
  };
  enum class Bracket : std::uint8_t { kOpen, kClose };
  /// A std::string becomes a str.
  using Field =
      std::variant<std::nullptr_t, bool, std::uint64_t, double, std::string, Bytes, Bracket>;

  Record(std::initializer_list<Field> fields = {});

  Record& open(std::string_view /*key*/ = {}) override { return push(Bracket::kOpen); }
  Record& open_array(std::string_view /*key*/) override { return push(Bracket::kOpen); }
  Record& close() override { return push(Bracket::kClose); }
  Record& number(std::string_view /*key*/, std::uint64_t value) override { return push(value); }
  Record& bytes(std::string_view /*key*/, std::string_view value) override {
    return push(std::string(value));
  }
  Record& boolean(std::string_view /*key*/, bool value) override { return push(value); }
  void passage(std::string_view key, Reader& reader, const cli::Passage& passage) override;
  void strand(bool reverse) override { push(reverse); }

  /// Roughly the memory that the fields take.
  [[nodiscard]] std::size_t memory() const { return memory_; }
  [[nodiscard]] nb::tuple to_python() const;

 private:
  Record& push(Field field);
  /// Converts the fields from `at` up to the next closing bracket, and moves `at` past that.
  [[nodiscard]] nb::tuple to_python(std::size_t& at) const;

  std::vector<Field> fields_;
  std::size_t memory_ = 0;
};

}  // namespace psidex::python
