#pragma once

#include <cstddef>
#include <string_view>

#include "io/file_system.hpp"

namespace psidex::io {

/// The longest document name. A longer one is refused with an InputError.
inline constexpr std::size_t kMaxNameBytes = std::size_t{64} << 10;

/// Receives a sequence of documents. A sink's exceptions propagate even under skip_unreadable.
class DocumentSink {
 public:
  virtual ~DocumentSink() = default;

  /// Appends to the current document.
  virtual void append(Bytes bytes) = 0;
  /// Sets the provenance of the documents that end after this call: their file's name, then a zero
  /// byte and their kept fields if they have any. Empty for documents that are whole files.
  virtual void describe(std::string_view /*provenance*/) {}
  /// Says that the current input is read straight from its file, through no decoder.
  virtual void note_undecoded() {}
  /// Ends the current document, which may be empty.
  virtual void end_document(std::string_view name) = 0;
  /// Discards the current document, whose record is bad or cut short. A DocumentReader has then
  /// appended text for it only under ReadMode::may_grow.
  virtual void drop_document() {}

  /// Makes the documents so far permanent. Called between documents: after each file under
  /// skip_unreadable, and otherwise after each record. The sink may build a shard in this call.
  virtual void commit() {}
  /// Discards everything since the last commit(), because the file proved unreadable.
  virtual void roll_back() {}
};

/// Counts documents and discards their text.
struct CountingSink final : DocumentSink {
  void append(Bytes) override {}
  void end_document(std::string_view) override { ++documents; }

  std::uint64_t documents = 0;
};

}  // namespace psidex::io
