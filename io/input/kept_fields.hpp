#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/message.hpp"

namespace psidex::io {

/// The most that a record's kept fields may take, as JSON.
inline constexpr std::size_t kMaxKeptBytes = std::size_t{64} << 10;

/// Looks over a JsonScanner's shoulder, and copies the values at some paths of each record.
class KeptFields {
 public:
  explicit KeptFields(const std::vector<std::string>& paths);

  /// The scanner goes into a member's value, or with no key into an element, and out again.
  void enter(const std::string* key);
  void leave();
  /// What it passes over, but for blanks. Throws a JsonScanner::Fault beyond kMaxKeptBytes.
  void see(std::string_view json);

  /// Ends a record. The object has a key for each path that it had. A path through an array gives
  /// an array.
  [[nodiscard]] std::string take();
  /// Forgets a record that was refused.
  void clear();
  /// The first path that no record has had, or null.
  [[nodiscard]] const std::string* never_found() const;
  /// Tells another, with the same paths, which have been found.
  void push_found(Message& parcel) const;
  void add_found(Message& parcel);

 private:
  struct Field {
    std::string path;
    bool is_list;
    std::string json;
    /// The depth of the value that is being copied, or 0.
    std::size_t open_at = 0;
    /// A top-level key that is spelled like the path wins over it.
    bool literal = false;
    bool found = false;
  };

  std::vector<Field> fields_;
  std::string path_;
  /// The length of path_ at each depth above this one.
  std::vector<std::size_t> stems_;
  std::size_t bytes_ = 0;
};

/// A whole JSON object as it would be kept. Anything else is an InputError that gives the cause.
[[nodiscard]] std::string kept_object(std::string_view json);

}  // namespace psidex::io
