#pragma once

#include <deque>

#include "bench/native/support.hpp"
#include "core/format/roles.hpp"
#include "external/base/suffix_file.hpp"
#include "external/base/text.hpp"
#include "external/base/workspace.hpp"
#include "io/page_store.hpp"
#include "io/part_file.hpp"
#include "io/part_writer.hpp"

namespace psidex::bench {

/// A text and the suffixes that sort_text() left for it, from which single structures are built
/// without sorting again. It is also their oracle. Several processes may share the directory.
class SortedText {
 public:
  /// `words` start with the text's path, the directory and the page size.
  explicit SortedText(Words words);
  SortedText(const SortedText&) = delete;
  SortedText& operator=(const SortedText&) = delete;
  /// Removes the parts.
  ~SortedText();

  [[nodiscard]] std::string_view text() const { return text_.view(); }
  [[nodiscard]] const external::SuffixFile& suffixes() const { return suffixes_; }
  [[nodiscard]] const core::ShardShape& shape() const { return shape_; }
  [[nodiscard]] core::Histogram histogram() const;
  /// Copies the text to scratch space, as a build has it.
  [[nodiscard]] external::Text gathered();
  /// The workspace has one thread and ample memory.
  [[nodiscard]] external::Workspace workspace();
  /// The store has no cache.
  [[nodiscard]] io::PageStore& store() { return store_; }

  /// Calls `write` to fill a part, and opens the part.
  const io::PartFile& write_part(core::Role role,
                                 const std::function<void(io::PartWriter&)>& write);

  /// Finds the pattern's rows by binary search.
  [[nodiscard]] core::RowRange rows_of(std::string_view pattern) const;

 private:
  MappedText text_;
  io::Scratch scratch_;
  std::unique_ptr<io::ScratchFile> file_;
  external::SuffixFile suffixes_;
  core::ShardShape shape_;
  io::PageStore store_;
  std::deque<io::PartFile> parts_;
};

/// A part's space on disk.
[[nodiscard]] inline std::uint64_t part_bytes(const io::PartFile& part) {
  return part.layout().pages(part.page_size()) * part.page_size();
}

}  // namespace psidex::bench
