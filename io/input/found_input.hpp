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
    list.push(Fixed{kind, status, standing, in_tree, stamp, tag, name.size(), elsewhere.size()});
    list.write(as_bytes(name));
    list.write(as_bytes(elsewhere));
  }
  [[nodiscard]] static FoundInput pop_from(Spool& list) {
    const auto own = list.pop<Fixed>();
    FoundInput input{std::string(own.name_bytes, '\0'),
                     own.kind,
                     own.status,
                     own.standing,
                     own.in_tree,
                     own.stamp,
                     std::string(own.elsewhere_bytes, '\0'),
                     own.tag};
    list.read(writable_bytes_of(input.name));
    list.read(writable_bytes_of(input.elsewhere));
    return input;
  }

 private:
  struct Fixed {
    InputKind kind;
    FileStatus status;
    Standing standing;
    bool in_tree;
    Stamp stamp;
    std::uint64_t tag;
    std::size_t name_bytes;
    std::size_t elsewhere_bytes;
  };
};

}  // namespace psidex::io
