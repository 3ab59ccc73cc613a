#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace psidex::io {

/// The most text fields that a record may be read by.
inline constexpr std::size_t kMaxTextFields = 32;
inline constexpr std::size_t kMaxFieldPathBytes = 1000;

/// A place in a JSON record that is wanted, or lies on the way to one that is. The root stands for
/// the record. The paths `title` and `messages[].content` give:
///
///     root -+- title                          field 0
///           +- messages -- [] -- content      field 1
///           +- "messages[].content"           field 1, should a key be spelled exactly so
struct FieldNode {
  /// The tree of `paths`, which are numbered in their order.
  [[nodiscard]] static FieldNode of(const std::vector<std::string>& paths);

  /// Null if nothing is wanted of that member.
  [[nodiscard]] const FieldNode* member(std::string_view name) const;

  std::string key;
  /// From the root to here, for messages.
  std::string path;
  /// The fields that a string here belongs to.
  std::vector<std::size_t> fields;
  /// A top-level key that is spelled like a path, and wins over it.
  bool literal = false;
  std::vector<FieldNode> members;
  /// Stands for every element of an array. At most one.
  std::vector<FieldNode> elements;
};

/// Whether `field` can only be a top-level key.
[[nodiscard]] bool is_plain_key(std::string_view field);

}  // namespace psidex::io
