#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "io/input/decoder_budget.hpp"
#include "io/input/python_script.hpp"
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

/// The text of table_decoder.py.
[[nodiscard]] std::string_view table_decoder_script();

/// The process that decodes tables, one at a time. It starts at the first TableFile and stays for
/// the next. The budget is charged with its interpreter for so long, and while a TableFile is open
/// with all that is left. The process cannot take more than that.
class TableDecoder {
 public:
  /// The references must outlive this.
  TableDecoder(const InputOptions& options, Scratch& scratch, DecoderBudget& budget);
  ~TableDecoder();

 private:
  friend class TableFile;

  const InputOptions& options_;
  Scratch& scratch_;
  DecoderBudget::Claim claim_;
  std::unique_ptr<PythonScript> process_;
};

/// One Parquet or Arrow file. Content that is piped, compressed or a member of an archive is copied
/// to scratch space first. Throws PyarrowMissing, a UsageError for too little memory, and a
/// BadInput for a bad table.
class TableFile {
 public:
  /// `format` is kParquet or kArrow. Nothing of `stream` has been consumed. The references must
  /// outlive this.
  TableFile(ByteStream& stream, InputFormat format, TableDecoder& decoder);
  TableFile(const TableFile&) = delete;
  TableFile& operator=(const TableFile&) = delete;
  ~TableFile();

  /// The rows as JSON lines, with the columns that the field options lead into. The result must not
  /// outlive this, and must be read to its end before the next call.
  [[nodiscard]] ByteStream rows() { return start_task(nullptr); }

  /// Like rows(), but gives a table in the same format, with the rows that `edits` lists. That has
  /// a line for each row to keep, in order: its number from 0, and if its text is to change, a
  /// space and the changed line of rows().
  [[nodiscard]] ByteStream rewritten(Spool& edits) { return start_task(&edits); }

 private:
  void start_process();
  /// Returns the task's result. `edits` is null unless the task is to rewrite the table.
  [[nodiscard]] ByteStream start_task(Spool* edits);
  /// Serves the script's requests until it sends more of the result. Returns 0 at the result's end.
  [[nodiscard]] std::size_t receive(MutableBytes out, Spool* edits);
  void serve_read(std::string_view request);
  [[noreturn]] void refuse_data(std::uint64_t bytes) const;

  ByteStream& stream_;
  InputFormat format_;
  TableDecoder& decoder_;
  std::uint64_t size_;
  std::unique_ptr<ScratchFile> copy_;
  /// What the process may take beside its interpreter.
  std::uint64_t data_memory_ = 0;
  /// Whether the process is within a task.
  bool is_busy_ = false;
  /// The bytes of the current message that are yet to be received.
  std::uint64_t left_ = 0;
};

}  // namespace psidex::io
