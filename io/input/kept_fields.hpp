#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/message.hpp"

namespace psidex::io {

/// The most that a record's kept fields may take, as JSON.
inline constexpr std::size_t kMaxKeptBytes = std::size_t{64} << 10;

/// Observes a JsonScanner, and copies the JSON values at given paths of each record.
class KeptFields {
 public:
  explicit KeptFields(const std::vector<std::string>& paths);

  /// Called around each member's value, and with a null key around each array element.
  void enter(const std::string* key);
  void leave();
  /// Receives the scanned text without white space. Throws a Fault beyond kMaxKeptBytes.
  void see(std::string_view json);

  /// Ends a record, and returns a JSON object with a key for each path that was found. A path
  /// through an array gives an array.
  [[nodiscard]] std::string take();
  /// Discards the values of an unfinished record.
  void clear();
  /// The first path that no record has had, or null.
  [[nodiscard]] const std::string* never_found() const;
  /// Pass the set of found paths to a KeptFields with the same paths on another rank.
  void push_found(Message& message) const;
  void add_found(Message& message);

 private:
  struct Field {
    std::string path;
    /// The path, escaped for JSON.
    std::string key;
    bool is_list;
    std::string json;
    /// The depth of the value that is being copied, or 0.
    std::size_t open_at = 0;
    /// Whether the value is from a top-level key spelled like the path, which overrides the path.
    bool literal = false;
    bool found = false;
  };

  std::vector<Field> fields_;
  std::string path_;
  /// The length of path_ at each depth above this one.
  std::vector<std::size_t> stems_;
  std::size_t bytes_ = 0;
};

/// Validates a JSON object and returns it in the stored form. Throws an InputError with the cause.
[[nodiscard]] std::string kept_object(std::string_view json);

}  // namespace psidex::io
