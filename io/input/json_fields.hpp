#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace psidex::io {

/// The limit on text fields, and on kept fields.
inline constexpr std::size_t kMaxTextFields = 32;
inline constexpr std::size_t kMaxFieldPathBytes = 1000;

/// A node in the trie of wanted JSON paths. The root stands for the record. The paths `title` and
/// `messages[].content` give:
///
///     root -+- title                          field 0
///           +- messages -- [] -- content      field 1
///           +- "messages[].content"           field 1, should a key be spelled exactly so
struct FieldNode {
  /// The tree of `paths`, which are numbered in their order.
  [[nodiscard]] static FieldNode of(const std::vector<std::string>& paths);

  /// Returns null if no wanted path goes through the member `name`.
  [[nodiscard]] const FieldNode* member(std::string_view name) const;

  std::string key;
  /// The path from the root to this node, for messages.
  std::string path;
  /// The numbers of the fields whose paths end at this node.
  std::vector<std::size_t> fields;
  /// Whether this is a top-level key spelled like a whole path. Such a key overrides the path.
  bool literal = false;
  std::vector<FieldNode> members;
  /// The child for `[]`, which stands for every element of an array. At most one.
  std::vector<FieldNode> elements;
};

/// Appends `text` as the inside of a JSON string. Bytes beyond ASCII stay as they are.
void append_json_escaped(std::string& out, std::string_view text);

/// Appends JSON text, with an escaped U+FFFD for each byte that is not UTF-8.
void append_json_as_utf8(std::string& out, std::string_view json);

/// Whether `field` can only be a top-level key.
[[nodiscard]] bool is_plain_key(std::string_view field);

}  // namespace psidex::io
