#pragma once

#include <cstdint>
#include <string>

#include "io/input/selection.hpp"
#include "io/spool.hpp"
#include "io/stamp.hpp"

namespace psidex::io {

enum class InputKind : std::uint8_t { kFile, kPipe, kStandardInput };

struct FoundInput {
  /// The path as `grep -r` would print it.
  std::string name;
  InputKind kind = InputKind::kFile;
  /// All zero unless `kind` is kFile.
  FileStatus status;
  PathTraits traits;
  /// Whether a walk found the file, as opposed to the user naming it.
  bool in_tree = false;
  Stamp stamp;
  /// The path to open, if `name` is relative to another directory than the current one.
  std::string elsewhere;
  /// Free for the caller's use.
  std::uint64_t tag = 0;

  [[nodiscard]] const std::string& path() const { return elsewhere.empty() ? name : elsewhere; }

  void push_to(Spool& list) const {
    const auto push = [&](const auto&... values) { (list.push(values), ...); };
    list.push_text(name);
    push(kind, status, traits, in_tree, stamp);
    list.push_text(elsewhere);
    push(tag);
  }
  [[nodiscard]] static FoundInput pop_from(Spool& list) {
    return {list.pop_text(),        list.pop<InputKind>(),    list.pop<FileStatus>(),
            list.pop<PathTraits>(), list.pop<bool>(),         list.pop<Stamp>(),
            list.pop_text(),        list.pop<std::uint64_t>()};
  }
};

}  // namespace psidex::io
