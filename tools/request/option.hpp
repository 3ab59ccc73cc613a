#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <variant>
#include <vector>

#include "tools/units.hpp"

// The types of the option table in table.cpp. The command line, the server and Python all fill a
// Request through that table. The help, the man page, the bash completion, the OpenAPI document and
// Python's static types are generated from it.

namespace psidex::cli {

struct Request;

/// A set of commands and fronts. A request has one front. An option without a front is in all.
using Scope = std::uint64_t;

// clang-format off
enum : Scope {
  kCli = 1ULL << 0, kHttp = 1ULL << 1, kPython = 1ULL << 2,

  kBuild = 1ULL << 3, kAdd = 1ULL << 4, kMerge = 1ULL << 5, kStatus = 1ULL << 6,
  kUpdate = 1ULL << 7, kRemove = 1ULL << 8, kJoin = 1ULL << 9, kPublish = 1ULL << 10,
  kExport = 1ULL << 11, kCount = 1ULL << 12, kLocate = 1ULL << 13, kGrep = 1ULL << 14,
  kDocs = 1ULL << 15, kSpans = 1ULL << 16, kTrace = 1ULL << 17, kNext = 1ULL << 18,
  kRepeats = 1ULL << 19, kExtract = 1ULL << 20, kList = 1ULL << 21, kInfo = 1ULL << 22,
  kVerify = 1ULL << 23, kServe = 1ULL << 24, kBench = 1ULL << 25, kGenerate = 1ULL << 26,

  // The server's token routes, by the keys that they take.
  kTokenIds = 1ULL << 27, kTokenProb = 1ULL << 28, kTokenNtd = 1ULL << 29,
  kTokenCnf = 1ULL << 30, kTokenSearch = 1ULL << 31, kTokenSpans = 1ULL << 32,

  kSpanFiles = 1ULL << 33,    ///< Beside kSpans or kTrace, where the queries are read from files.
  kUpdateOnce = 1ULL << 34,   ///< Beside kUpdate, in Python's update() but not its watch().
  kCountLines = 1ULL << 35,   ///< Python's count_lines().
  kPythonQuery = 1ULL << 36,  ///< Every method of Python's Index.
  kOperand = 1ULL << 37,      ///< What the Python package passes apart from its caller's keywords.
  kMpiBuild = 1ULL << 38,     ///< Beside kBuild, in psidex-mpi.
  kMpiCount = 1ULL << 39,     ///< Beside kCount, in psidex-mpi.

  kFronts = kCli | kHttp | kPython,
  kCommands = ~kFronts,
  kWriting = kBuild | kAdd | kMerge,
  kCopying = kJoin | kPublish,
  kSearching = kCount | kLocate | kGrep | kDocs | kCountLines,
};
// clang-format on

/// Whether a row of a table with the scope `row` applies to a request with the scope `request`.
[[nodiscard]] constexpr bool applies(Scope row, Scope request) {
  const Scope common = row & request;
  return (common & kCommands) != 0 && ((row & kFronts) == 0 || (common & kFronts) != 0);
}

/// One value of an option, as a front hands it over.
using Value = std::variant<bool, std::uint64_t, double, std::string>;

enum class Kind : std::uint8_t {
  kFlag,      ///< A bool.
  kNumber,    ///< A std::uint64_t.
  kSize,      ///< A number of bytes, which may be written as "256M".
  kChoice,    ///< One of the placeholder's words. It is stored as that word's position.
  kSeconds,   ///< A double.
  kFraction,  ///< A double above 0 and below 1.
  kText,      ///< Any bytes.
  kPath,      ///< Text, for which Python also takes its path objects.
  kObject,    ///< A Python object, which the package handles itself.
};

struct ValueType {
  Kind kind = Kind::kFlag;
  /// The value in the help: a word in capitals, or choices separated by '|'. Empty for a flag.
  std::string_view placeholder = {};
  /// The annotation in Python.
  std::string_view annotation = {};
  double min = 0;
  double max = std::numeric_limits<double>::infinity();
  /// A lower maximum for the server, whose clients share its memory.
  double http_max = std::numeric_limits<double>::infinity();
  /// Whether each of several values counts. Otherwise the last one does.
  bool repeatable = false;
  bool required = false;
  /// For a key of the server whose route parses the JSON itself: its entry in schemas.json.
  std::string_view schema = {};

  [[nodiscard]] double maximum(Scope scope) const {
    return (scope & kHttp) != 0 && http_max < max ? http_max : max;
  }
};

/// A ValueType whose values are stored as T, so that the compiler checks each row's setter.
template <class T>
struct Typed : ValueType {};

template <class T>
using Setter = void (*)(Request&, T);

struct OptionNames {
  std::string_view name;  ///< The long flag without its dashes, and the JSON key.
  char letter = 0;
  /// Python's keyword, where that is not the name with underscores.
  std::string_view python = {};
  /// A second long flag.
  std::string_view alias = {};
};

/// A row of the table. A row without a scope is a heading of the help.
struct Option : OptionNames {
  constexpr explicit Option(std::string_view heading) : help(heading) {}
  /// `setter` may be null for an option that is only asked about with Request::has.
  template <class T>
  constexpr Option(Scope where, OptionNames names, Typed<T> value_type,
                   std::type_identity_t<Setter<T>> setter, std::string_view text = {})
      : OptionNames(names), scope(where), type(value_type), set(setter), help(text) {}

  [[nodiscard]] std::string keyword() const;

  Scope scope = 0;
  ValueType type;
  std::variant<Setter<bool>, Setter<std::uint64_t>, Setter<double>, Setter<std::string>> set;
  std::string_view help;
};

[[nodiscard]] std::span<const Option> all_options();
[[nodiscard]] std::vector<const Option*> options_of(Scope scope);
/// Null if no option in the scope has that name.
[[nodiscard]] const Option* find_option(Scope scope, std::string_view name);

/// The word for an enumerator, such as "rle" for the option "count" of build.
template <class Enum>
[[nodiscard]] std::string_view choice_name(std::string_view option, Enum value) {
  return split(find_option(kCli | kBuild, option)->type.placeholder, '|')
      .at(static_cast<std::size_t>(value));
}

/// The value that a word of the command line stands for. A malformed number stays text, which
/// Request::set refuses.
[[nodiscard]] Value parse_word(const ValueType& type, std::string word);

/// An option's name as the front of `scope` spells it: --max-count, "max-count" or max_lines.
[[nodiscard]] std::string spell(const Option& option, Scope scope);

/// Translates the flags in a message into the keys or keywords of the front of `scope`. Messages,
/// the library's too, are written with flags. Quoted text stays, as do flags that the front lacks.
[[nodiscard]] std::string respell(std::string_view message, Scope scope);

}  // namespace psidex::cli
