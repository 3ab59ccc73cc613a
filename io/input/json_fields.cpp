#include "io/input/json_fields.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>

#include "io/utf8.hpp"

namespace psidex::io {
namespace {

FieldNode& child_of(FieldNode& parent, std::string_view key) {
  const auto found = std::ranges::find(parent.members, key, &FieldNode::key);
  if (found != parent.members.end()) return *found;
  const std::string path = (parent.path.empty() ? "" : parent.path + '.') + std::string(key);
  return parent.members.emplace_back(FieldNode{.key = std::string(key), .path = path});
}

}  // namespace

void append_json_escaped(std::string& out, std::string_view text) {
  const auto is_special = [](std::uint8_t byte) {
    return byte < ' ' || byte == '"' || byte == '\\';
  };
  for (;;) {
    const auto plain =
        static_cast<std::size_t>(std::ranges::find_if(text, is_special) - text.begin());
    out += text.substr(0, plain);
    if (plain == text.size()) return;
    const std::size_t known = std::string_view("\n\"\t\\\r").find(text[plain]);
    out += known != std::string_view::npos
               ? std::string{'\\', "n\"t\\r"[known]}
               : fmt::format("\\u{:04x}", static_cast<int>(text[plain]));
    text.remove_prefix(plain + 1);
  }
}

void append_json_as_utf8(std::string& out, std::string_view json) {
  if (is_utf8(json)) {
    out += json;
    return;
  }
  while (!json.empty()) {
    const std::size_t length = utf8_length(json);
    out += length == 0 ? "\\ufffd" : json.substr(0, length);
    json.remove_prefix(std::max<std::size_t>(length, 1));
  }
}

bool is_plain_key(std::string_view field) {
  return field.find('.') == std::string_view::npos && !field.ends_with("[]");
}

FieldNode FieldNode::of(const std::vector<std::string>& paths) {
  FieldNode root;
  for (std::size_t field = 0; field < paths.size(); ++field) {
    FieldNode& whole = child_of(root, paths[field]);
    whole.fields.push_back(field);
    if (is_plain_key(paths[field])) continue;
    whole.literal = true;

    FieldNode* node = &root;
    for (std::size_t start = 0, end = 0; end < paths[field].size(); start = end + 1) {
      end = std::min(paths[field].find('.', start), paths[field].size());
      std::string_view key = std::string_view(paths[field]).substr(start, end - start);
      std::size_t arrays = 0;
      for (; key.ends_with("[]"); key.remove_suffix(2)) ++arrays;
      for (node = &child_of(*node, key); arrays > 0; --arrays) {
        if (node->elements.empty()) node->elements.push_back({.path = node->path + "[]"});
        node = &node->elements.front();
      }
    }
    node->fields.push_back(field);
  }
  return root;
}

const FieldNode* FieldNode::member(std::string_view name) const {
  const auto found = std::ranges::find(members, name, &FieldNode::key);
  return found == members.end() ? nullptr : &*found;
}

}  // namespace psidex::io
