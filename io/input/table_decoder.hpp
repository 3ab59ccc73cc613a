#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "io/input/byte_stream.hpp"
#include "io/input/diagnostics.hpp"
#include "io/spool.hpp"
#include "psidex/error.hpp"
#include "psidex/input.hpp"

// Parquet and Arrow are decoded by pyarrow, in a child process that runs table_decoder.py. That
// script is compiled into the library, and describes the protocol.

namespace psidex::io {

/// No interpreter has pyarrow.
class PyarrowMissing : public UsageError {
 public:
  using UsageError::UsageError;
};

/// Names the interpreter to try first, as the Python package does. $PSIDEX_PYTHON overrides it.
void prefer_python(std::string path);

/// The text of table_decoder.py.
[[nodiscard]] std::string_view table_decoder_script();

/// A table with random access. Content that is piped, compressed or a member of an archive is
/// copied to scratch space first.
class TableFile {
 public:
  /// `format` is kParquet or kArrow. Throws a BadInput if the content starts otherwise. Nothing of
  /// `stream` has been consumed, and it must outlive this.
  TableFile(ByteStream& stream, InputFormat format, Scratch& scratch);

 private:
  friend class TableDecoder;
  void read(std::uint64_t offset, MutableBytes out) const;

  ByteStream& stream_;
  InputFormat format_;
  std::uint64_t size_;
  std::unique_ptr<ScratchFile> copy_;
};

/// Runs the decoder for one table at a time. The process starts at the first table, and stays for
/// the next. Throws PyarrowMissing, and a BadInput for a bad table.
class TableDecoder {
 public:
  /// The references must outlive this. `memory` is for the process, with its interpreter.
  TableDecoder(const InputOptions& options, const Scratch& scratch, std::uint64_t memory);
  ~TableDecoder();

  /// The rows as JSON lines, with the columns that the field options lead into. The arguments must
  /// outlive the result.
  [[nodiscard]] ByteStream rows(const TableFile& table, FileDiagnostics& diagnostics);

  /// Passes `write` the bytes of a table in the same format, with the rows that `edits` lists. That
  /// has a line for each row to keep, in order: its number from 0, and if its text is to change, a
  /// space and the changed line of rows().
  void rewrite(const TableFile& table, Spool& edits,
               const std::function<void(std::string_view)>& write, FileDiagnostics& diagnostics);

 private:
  class Connection;

  void start(const TableFile& table, bool rewrites);
  /// The next bytes of the result, which stay valid until the next call. Empty at its end.
  [[nodiscard]] std::string_view receive(const TableFile& table, Spool* edits,
                                         FileDiagnostics& diagnostics);
  void serve_read(const TableFile& table, std::string_view request);

  const InputOptions& options_;
  const Scratch& scratch_;
  std::uint64_t data_memory_;
  std::unique_ptr<Connection> connection_;
  /// Whether the process is within a table.
  bool is_busy_ = false;
  /// The bytes of the current message that are yet to be received.
  std::uint64_t left_ = 0;
};

}  // namespace psidex::io
