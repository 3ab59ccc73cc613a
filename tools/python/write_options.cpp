// Writes psidex/_options.py to the path in its argument: for each Python function, a TypedDict of
// the keywords that the option table gives it. Its docstring holds their help.

#include <fstream>
#include <sstream>

#include "tools/request/option.hpp"

namespace psidex::cli {
namespace {

constexpr std::string_view kOptionsModuleStart =
    R"("""The keywords of each function, generated from tools/request/table.cpp."""

import threading
from collections.abc import Callable, Iterable
from typing import TypedDict

from psidex._arguments import Moves, PathLike, Size, Text
from psidex._reports import Progress
from psidex._types import Plan, ReadCounts
)";

constexpr std::pair<std::string_view, Scope> kTypedDicts[] = {
    {"Call", kPythonQuery},
    {"Search", kPythonQuery | kCount},
    {"Locate", kPythonQuery | kLocate},
    {"Grep", kPythonQuery | kGrep},
    {"CountLines", kPythonQuery | kCountLines},
    {"Docs", kPythonQuery | kDocs},
    {"List", kPythonQuery | kList},
    {"Span", kPythonQuery | kSpans},
    {"ManySpans", kPythonQuery | kSpans | kSpanFiles},
    {"Trace", kPythonQuery | kTrace},
    {"ManyTraces", kPythonQuery | kTrace | kSpanFiles},
    {"Next", kPythonQuery | kNext},
    {"Repeats", kPythonQuery | kRepeats},
    {"Verify", kPythonQuery | kVerify},
    {"Build", kBuild},
    {"Add", kAdd},
    {"Merge", kMerge},
    {"Remove", kRemove},
    {"Status", kStatus},
    {"Update", kUpdate | kUpdateOnce},
    {"Watch", kUpdate},
    {"Export", kExport},
    {"Join", kJoin},
    {"Publish", kPublish},
};

void write_typed_dict(std::ostream& out, std::string_view name, Scope scope) {
  std::ostringstream fields;
  out << "\n\nclass " << name << "Options(TypedDict, total=False):\n    r\"\"\"\n";
  for (const Option* option : options_of(scope)) {
    const ValueType& type = option->type;
    // These may be given by position, so the functions declare them.
    if (type.required || (name == "List" && option->name == "glob")) continue;
    out << "        " << option->keyword() << ": " << respell(option->help, scope) << '\n';
    fields << "    " << option->keyword() << ": " << type.annotation;
    if (type.repeatable) fields << " | Iterable[" << type.annotation << "]";
    fields << " | None\n";
  }
  out << "    \"\"\"\n\n" << fields.str();
}

}  // namespace
}  // namespace psidex::cli

int main(int argc, char** argv) {
  using namespace psidex::cli;
  std::ofstream out(argv[argc - 1]);
  out << kOptionsModuleStart;
  for (const auto& [name, scope] : kTypedDicts) write_typed_dict(out, name, scope | kPython);
  return out.flush() ? 0 : 1;
}
