#pragma once

#include <functional>
#include <memory>
#include <string>

#include "core/format/roles.hpp"
#include "external/base/suffix_file.hpp"
#include "external/base/text.hpp"
#include "external/base/workspace.hpp"
#include "io/page_reader.hpp"
#include "io/page_store.hpp"
#include "io/part_writer.hpp"
#include "support/oracle.hpp"

namespace psidex::test {

/// A fresh directory that is removed with all it holds.
class TempDir {
 public:
  TempDir();
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;
  ~TempDir();

  [[nodiscard]] const io::Path& path() const { return path_; }
  [[nodiscard]] io::Path operator/(const std::string& name) const { return path_ / name; }

  /// Writes a file, making its directories, and returns its path.
  std::string write(const std::string& name, std::string_view content) const;

 private:
  io::Path path_;
};

[[nodiscard]] std::string read_file(const io::Path& path);

/// Scratch space, and a store without a cache, for testing one structure or phase alone.
class Bench {
 public:
  explicit Bench(std::size_t page_size = io::kMinPageSize);

  [[nodiscard]] external::Workspace workspace(std::uint64_t memory, unsigned threads = 1) {
    return {scratch, memory, threads};
  }

  /// Has `write` fill a part, finishes it and opens it. The result lives as long as this.
  const io::PartFile& part(core::Role role, const std::function<void(io::PartWriter&)>& write);

  /// A copy of a part with `edit` applied to each page's payload, and its checksums made valid.
  const io::PartFile& forge(const io::PartFile& part,
                            const std::function<void(std::uint64_t, io::MutableBytes)>& edit);

  [[nodiscard]] external::Text text(const Documents& documents);
  /// The oracle's rows, as the suffix sorter would leave them.
  [[nodiscard]] external::SuffixFile suffixes(const Oracle& oracle);

  TempDir directory;
  io::Scratch scratch;
  io::PageStore store;

 private:
  std::vector<std::unique_ptr<io::PartFile>> parts_;
  std::vector<std::unique_ptr<io::ScratchFile>> files_;
};

}  // namespace psidex::test
