#pragma once

#include <string>
#include <vector>

#include "io/glob.hpp"
#include "io/message.hpp"
#include "psidex/input.hpp"

namespace psidex::io {

/// What its name and place say of a file.
struct Standing {
  /// See is_side_file().
  bool side = false;
  /// If not, it is opened only in case it is an archive with members that are.
  bool wanted = true;
  /// As an archive, it is wanted whole, whatever --include says of its members.
  bool all_members = true;
};

/// Applies --include and --exclude.
class Selection {
 public:
  /// `options` must outlive this.
  explicit Selection(const InputOptions& options) : options_(options) {}

  [[nodiscard]] bool includes(const std::string& path);
  [[nodiscard]] bool excludes(const std::string& path, bool is_directory = false) const;
  /// Also looks at the directories in `path` after its first `archive_bytes`.
  [[nodiscard]] bool excludes_member(const std::string& path, std::size_t archive_bytes) const;

  /// The first --include that nothing has matched so far, or null.
  [[nodiscard]] const std::string* idle_include() const;
  /// Tells another, with the same options, which have matched.
  void push_used(Message& parcel) const { parcel.push_flags(used_); }
  void add_used(Message& parcel) { parcel.merge_flags(used_); }

 private:
  const InputOptions& options_;
  std::vector<Glob> include_{options_.include.begin(), options_.include.end()};
  std::vector<Glob> exclude_{options_.exclude.begin(), options_.exclude.end()};
  std::vector<bool> used_ = std::vector<bool>(include_.size());
};

}  // namespace psidex::io
