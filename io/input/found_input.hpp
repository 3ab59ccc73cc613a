#pragma once

#include <cstdint>
#include <string>

#include "io/input/selection.hpp"
#include "io/input/stamp.hpp"
#include "io/spool.hpp"

namespace psidex::io {

enum class InputKind : std::uint8_t { kFile, kPipe, kStandardInput };

struct FoundInput {
  /// As `grep -r` prints it.
  std::string name;
  InputKind kind = InputKind::kFile;
  /// All 0 unless it is a file.
  FileStatus status;
  Standing standing;
  /// Met inside a tree, and not named by the user.
  bool in_tree = false;
  Stamp stamp;
  /// Where it lies, if the name does not tell from this working directory.
  std::string elsewhere;
  /// For the one who found it.
  std::uint64_t tag = 0;

  [[nodiscard]] const std::string& path() const { return elsewhere.empty() ? name : elsewhere; }

  void push_to(Spool& list) const {
    const auto push = [&](const auto&... values) { (list.push(values), ...); };
    list.push_text(name);
    push(kind, status, standing, in_tree, stamp);
    list.push_text(elsewhere);
    push(tag);
  }
  [[nodiscard]] static FoundInput pop_from(Spool& list) {
    return {list.pop_text(),      list.pop<InputKind>(),    list.pop<FileStatus>(),
            list.pop<Standing>(), list.pop<bool>(),         list.pop<Stamp>(),
            list.pop_text(),      list.pop<std::uint64_t>()};
  }
};

}  // namespace psidex::io
