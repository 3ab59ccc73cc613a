#pragma once

#include <nanobind/nanobind.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "psidex/index.hpp"

// Values on their way from and to Python. All of this needs the GIL.

namespace psidex::python {

namespace nb = nanobind;

/// Bytes that are not UTF-8 become lone surrogates, as in the names of files.
[[nodiscard]] nb::object to_str(std::string_view text);
[[nodiscard]] nb::bytes to_bytes(std::string_view bytes);
/// In the order of the Python class.
[[nodiscard]] nb::tuple to_tuple(const ReadCounts& reads);

/// The content of a bytes object, which must outlive the result.
[[nodiscard]] std::string_view view_of(nb::handle bytes);
[[nodiscard]] std::vector<std::string> strings_of(nb::handle list_of_bytes);

/// The arguments of a call, by their names in Python. None is as good as absent, and a value of the
/// wrong kind is an error that names it.
class Keywords {
 public:
  explicit Keywords(nb::dict values) : values_(std::move(values)) {}

  [[nodiscard]] bool has(const char* name) const { return !get(name).is_none(); }
  [[nodiscard]] bool flag(const char* name, bool otherwise = false) const;
  [[nodiscard]] std::uint64_t number(const char* name, std::uint64_t otherwise = 0,
                                     std::uint64_t most = UINT64_MAX) const;
  [[nodiscard]] std::vector<std::uint64_t> numbers(const char* name) const;
  /// From 0 to a billion, with which longer times are replaced.
  [[nodiscard]] std::chrono::nanoseconds seconds(const char* name) const;
  [[nodiscard]] std::string bytes(const char* name) const;
  [[nodiscard]] std::vector<std::string> strings(const char* name) const;

 private:
  [[nodiscard]] nb::handle get(const char* name) const;

  nb::dict values_;
};

}  // namespace psidex::python
