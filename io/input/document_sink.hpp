#pragma once

#include <cstddef>
#include <string_view>

#include "io/file_system.hpp"

namespace psidex::io {

/// The longest document name. A longer one is refused with an InputError.
inline constexpr std::size_t kMaxNameBytes = std::size_t{64} << 10;

/// Takes documents one after another. What it throws passes through unchanged, and is never taken
/// for an unreadable input.
class DocumentSink {
 public:
  virtual ~DocumentSink() = default;

  /// More of the current document.
  virtual void append(Bytes bytes) = 0;
  /// The documents that end from here on are records of a file. This is its name, and after a zero
  /// byte their kept fields, if there are any. Empty for documents that are whole files.
  virtual void describe(std::string_view /*provenance*/) {}
  /// Ends the current document, which may be empty.
  virtual void end_document(std::string_view name) = 0;
  /// Discards the current document, because its record is cut short. See
  /// InputContext::follows_files.
  virtual void drop_document() {}

  /// Everything so far stays. Called at document borders only: after each file, or after each
  /// record when no file can be skipped. The sink may build a whole shard inside this call.
  virtual void commit() {}
  /// Forgets all since the last commit(), because the file turned out to be unreadable.
  virtual void roll_back() {}
};

/// Counts documents and discards their text.
struct CountingSink final : DocumentSink {
  void append(Bytes) override {}
  void end_document(std::string_view) override { ++documents; }

  std::uint64_t documents = 0;
};

}  // namespace psidex::io
