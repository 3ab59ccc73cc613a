#include "tools/python/native/values.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace psidex::python {
namespace {

std::string keyword_fault(const char* name, std::string_view expected, nb::handle value) {
  return fmt::format("{} takes {}, not {}", name, expected, nb::repr(value).c_str());
}

std::uint64_t whole_number_of(const char* name, nb::handle value, std::uint64_t most) {
  if (PyIndex_Check(value.ptr()) == 0 || PyBool_Check(value.ptr())) {
    throw nb::type_error(keyword_fault(name, "a whole number", value).c_str());
  }
  std::uint64_t number = 0;
  if (nb::try_cast(value, number) && number <= most) return number;
  const std::string range = most == UINT64_MAX ? "" : fmt::format(" to {}", most);
  throw UsageError(keyword_fault(name, "a whole number from 0" + range, value));
}

}  // namespace

nb::object to_str(std::string_view text) {
  PyObject* const decoded =
      PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "surrogateescape");
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal(decoded);
}

nb::bytes to_bytes(std::string_view bytes) { return nb::bytes(bytes.data(), bytes.size()); }

nb::tuple to_tuple(const ReadCounts& reads) {
  return nb::make_tuple(reads.resident, reads.count, reads.locate, reads.text, reads.documents,
                        reads.lcp, reads.cache_hits, reads.bytes_read);
}

std::string_view view_of(nb::handle bytes) {
  char* data = nullptr;
  Py_ssize_t size = 0;
  if (PyBytes_AsStringAndSize(bytes.ptr(), &data, &size) != 0) throw nb::python_error();
  return {data, static_cast<std::size_t>(size)};
}

std::vector<std::string> strings_of(nb::handle list_of_bytes) {
  std::vector<std::string> strings;
  for (const nb::handle each : list_of_bytes) strings.emplace_back(view_of(each));
  return strings;
}

nb::handle Keywords::get(const char* name) const {
  PyObject* const value = PyDict_GetItemString(values_.ptr(), name);
  return value != nullptr ? value : Py_None;
}

bool Keywords::flag(const char* name, bool otherwise) const {
  const nb::handle value = get(name);
  if (value.is_none()) return otherwise;
  // The string "false" is true.
  if (PyUnicode_Check(value.ptr())) {
    throw nb::type_error(keyword_fault(name, "True or False", value).c_str());
  }
  const int truth = PyObject_IsTrue(value.ptr());
  if (truth < 0) throw nb::python_error();
  return truth != 0;
}

std::uint64_t Keywords::number(const char* name, std::uint64_t otherwise,
                               std::uint64_t most) const {
  const nb::handle value = get(name);
  return value.is_none() ? otherwise : whole_number_of(name, value, most);
}

std::vector<std::uint64_t> Keywords::numbers(const char* name) const {
  std::vector<std::uint64_t> all;
  for (const nb::handle each : get(name)) all.push_back(whole_number_of(name, each, UINT64_MAX));
  return all;
}

std::chrono::nanoseconds Keywords::seconds(const char* name) const {
  constexpr double kBillion = 1e9;
  const nb::handle value = get(name);
  double count = 0;
  if (!nb::try_cast(value, count)) {
    throw nb::type_error(keyword_fault(name, "a number of seconds", value).c_str());
  }
  if (!(count >= 0)) throw UsageError(keyword_fault(name, "a number of seconds from 0", value));
  return std::chrono::nanoseconds(static_cast<std::int64_t>(std::min(count, kBillion) * kBillion));
}

std::string Keywords::bytes(const char* name) const { return std::string(view_of(get(name))); }

std::vector<std::string> Keywords::strings(const char* name) const {
  return has(name) ? strings_of(get(name)) : std::vector<std::string>();
}

}  // namespace psidex::python
