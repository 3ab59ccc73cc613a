#pragma once

#include <string_view>
#include <vector>

#include "core/base/bits.hpp"
#include "core/structures/documents/layout.hpp"
#include "io/number_sorter.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"

// The name index maps a name to the documents that may have that name. It holds document numbers,
// sorted by a short hash of the name and gap-coded in frames. A tiny shard has no name index.

namespace psidex::core {

/// The widths that follow from the number of documents.
struct NameHashing {
  explicit NameHashing(std::uint64_t documents);

  [[nodiscard]] std::uint64_t hash(std::string_view name) const;

  bool indexed;
  unsigned number_bits;
  unsigned hash_bits;
};

class NameIndexWriter {
 public:
  /// Uses `sort_memory` bytes, and one more page during finish().
  NameIndexWriter(io::PartWriter& part, std::uint64_t documents, std::size_t sort_memory);

  void add(std::string_view name);
  /// Appends the index to the part, and returns the number of its frames.
  std::uint64_t finish();

 private:
  void write(std::uint64_t hash, std::uint64_t number);
  void end_frame();

  io::PartWriter& part_;
  io::Spool& first_hashes_;
  NameHashing hashing_;
  /// With STXXL's sorter, the table of 1.2 million documents takes 3.5 times as long to write.
  io::NumberSorter sorter_;
  std::uint64_t documents_ = 0;
  std::uint64_t frames_ = 0;
  std::vector<std::uint8_t> page_;
  BitWriter frame_;
  std::uint16_t frame_entries_ = 0;
  std::uint64_t frame_hash_ = 0;
  std::uint64_t last_hash_ = 0;
};

/// Thread-safe. The constructor reads nothing.
class NameIndex {
 public:
  NameIndex(const io::PartFile& part, std::uint64_t documents);

  /// Returns every document with this name, and rarely another, ascending. Usually reads one page.
  [[nodiscard]] std::vector<std::uint64_t> candidates(io::PageReader& reader,
                                                      std::string_view name) const;

 private:
  /// Returns the last frame whose first hash is below `hash`, or frame 0.
  [[nodiscard]] std::uint64_t first_frame(io::PageReader& reader, std::uint64_t hash) const;

  const io::PartFile& part_;
  std::uint64_t documents_;
  NameHashing hashing_;
  io::Section first_hashes_;
  std::uint64_t first_page_;
  std::uint64_t frames_;
  std::uint64_t frames_per_page_;
};

}  // namespace psidex::core
