#include <fmt/format.h>

#include <unordered_map>

#include "tools/python/native/calls.hpp"

namespace psidex::python {
namespace {

using cli::Kind;

bool is_text(nb::handle value) {
  PyObject* const object = value.ptr();
  return PyUnicode_Check(object) || PyBytes_Check(object) || PyByteArray_Check(object) ||
         PyMemoryView_Check(object);
}

/// A str is taken as UTF-8, in which lone surrogates stand for other bytes.
std::string bytes_of(nb::handle text) {
  const nb::object bytes =
      nb::steal(PyUnicode_Check(text.ptr())
                    ? PyUnicode_AsEncodedString(text.ptr(), "utf-8", "surrogateescape")
                    : PyBytes_FromObject(text.ptr()));
  if (!bytes.is_valid()) throw nb::python_error();
  return std::string(view_of(bytes));
}

/// Checks a value's type. Its range is left to Request::set.
cli::Value value_of(const cli::Request& request, const cli::Option& option, nb::handle value) {
  const Kind kind = option.type.kind;
  const bool is_bool = PyBool_Check(value.ptr());
  // The options of a build also take a number as a string, and a string as a number.
  const bool is_of_build =
      (option.scope & cli::kWriting) != 0 || kind == Kind::kSize || kind == Kind::kChoice;
  if (kind == Kind::kFlag) {
    // The string "false" would be true. The flags of a build, such as force, must equal a bool.
    const bool fits = is_of_build ? value.equal(nb::bool_(true)) || value.equal(nb::bool_(false))
                                  : !PyUnicode_Check(value.ptr());
    if (fits) return static_cast<bool>(nb::bool_(value));
  } else if (kind == Kind::kPath) {
    return bytes_of(nb::module_::import_("psidex._arguments").attr("path_bytes")(value));
  } else if (is_text(value)) {
    if (kind == Kind::kText || is_of_build) return cli::parse_word(option.type, bytes_of(value));
  } else if (kind == Kind::kNumber && PyIndex_Check(value.ptr()) != 0 && !is_bool) {
    std::uint64_t number = 0;
    return nb::try_cast(value, number) ? cli::Value(number) : bytes_of(nb::str(value));
  } else if (double real = 0; (kind == Kind::kSeconds || (kind == Kind::kFraction && !is_bool)) &&
                              nb::try_cast(value, real)) {
    return real;
  } else if (is_of_build && !is_bool && nb::hasattr(value, "__float__")) {
    return cli::parse_word(option.type, bytes_of(nb::str(value)));
  }
  throw nb::type_error(request.value_fault(option, nb::repr(value).c_str()).c_str());
}

const cli::Option& option_of(std::string_view function, cli::Scope scope, nb::handle keyword) {
  // Searching the table for each keyword would take longer than a warm count does.
  static const auto by_keyword = [] {
    std::unordered_multimap<std::string, const cli::Option*> map;
    for (const cli::Option& option : cli::all_options()) map.emplace(option.keyword(), &option);
    return map;
  }();
  const std::string name = bytes_of(keyword);
  for (auto [found, end] = by_keyword.equal_range(name); found != end; ++found) {
    if (cli::applies(found->second->scope, scope)) return *found->second;
  }
  nb::list known;
  for (const cli::Option* option : cli::options_of(scope)) known.append(to_str(option->keyword()));
  std::string message = fmt::format("{}() takes no keyword '{}'", function, name);
  for (const nb::handle close :
       nb::module_::import_("difflib").attr("get_close_matches")(keyword, known, 1)) {
    message += fmt::format("; did you mean '{}'?", bytes_of(close));
  }
  throw nb::type_error(message.c_str());
}

void set_keywords(cli::Request& request, cli::Scope scope, const nb::dict& keywords) {
  for (const auto [keyword, value] : keywords) {
    const cli::Option& option = option_of(request.command, scope, keyword);
    if (value.is_none()) continue;
    if (option.type.kind == Kind::kObject) {
      // The package looks at the event only once the call is under way.
      if (option.name == "cancel" && !nb::hasattr(value, "is_set")) {
        throw nb::type_error(
            fmt::format("cancel takes a threading.Event, not {}", nb::repr(value).c_str()).c_str());
      }
    } else if (option.type.repeatable && !is_text(value) && nb::hasattr(value, "__iter__")) {
      for (const nb::handle each : value) request.set(option, value_of(request, option, each));
    } else {
      request.set(option, value_of(request, option, value));
    }
  }
}

}  // namespace

std::shared_ptr<cli::Request> request_of(std::string_view name, cli::Scope scope,
                                         const nb::dict& options, const nb::dict& operands) {
  auto request = std::make_shared<cli::Request>(name, scope | cli::kPython);
  set_keywords(*request, request->scope, options);
  set_keywords(*request, request->scope | cli::kOperand, operands);
  request->complete();
  // The call goes on in another thread, while the caller may change its directory.
  std::filesystem::path& tmp = request->build.tmp;
  if (!tmp.empty()) tmp = std::filesystem::absolute(tmp);
  return request;
}

}  // namespace psidex::python
