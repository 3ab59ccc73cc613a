#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

// Takes a record's provenance apart: its file, its kept fields, and the elements of their values.
// The builder has validated the JSON, so nothing here reports an error. Damaged JSON gives
// arbitrary values, in linear time.

namespace psidex::core {

/// The two halves of a stored provenance. Either may be empty.
struct StoredProvenance {
  explicit StoredProvenance(std::string_view stored)
      : file(stored.substr(0, stored.find('\0'))),
        fields(stored.substr(std::min(file.size() + 1, stored.size()))) {}

  std::string_view file;
  /// A JSON object.
  std::string_view fields;
};

/// Reads the members of a JSON object in turn.
class MemberReader {
 public:
  explicit MemberReader(std::string_view object) : rest_(object.substr(object.empty() ? 0 : 1)) {}

  /// Returns false after the last member.
  [[nodiscard]] bool next();
  /// Without quotes and escapes. Valid until the next call.
  [[nodiscard]] std::string_view key() const { return key_; }
  /// As JSON.
  [[nodiscard]] std::string_view value() const { return value_; }

 private:
  std::string_view rest_;
  std::string_view key_;
  std::string_view value_;
  std::string unescaped_;
};

/// The JSON of an object's last member with this key. Empty if there is none.
[[nodiscard]] std::string_view member_of(std::string_view object, std::string_view key);

/// A document's value of one field.
struct FieldValue {
  /// Empty if the document lacks the field.
  std::string_view bytes;
  /// A kept field is JSON. The name of a document or a file is a plain string.
  bool is_json = false;
};

/// What conditions compare, and what counts are grouped by.
struct FieldElement {
  enum class Kind : std::uint8_t {
    kAbsent,  ///< null, a missing field or an empty array. Its text is empty.
    kNumber,
    kText,  ///< A string without its quotes and escapes, or the JSON of a boolean or an object.
  };

  Kind kind = Kind::kAbsent;
  std::string_view text;
};

/// Reads the elements of a value in turn: those of an array, at any depth of arrays, or else the
/// value itself. There is always at least one.
class ElementReader {
 public:
  explicit ElementReader(FieldValue value) : value_(value) {}

  /// Returns false after the last element. `out` is valid until the next call.
  [[nodiscard]] bool next(FieldElement& out);

 private:
  FieldValue value_;
  bool is_first_ = true;
  std::string unescaped_;
};

}  // namespace psidex::core
