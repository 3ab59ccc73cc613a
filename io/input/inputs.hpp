#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/input/diagnostics.hpp"
#include "io/input/document_sink.hpp"
#include "io/input/file_names.hpp"
#include "io/input/found_input.hpp"
#include "io/input/input_options.hpp"
#include "io/input/sorted_names.hpp"
#include "io/input/splits.hpp"
#include "io/message.hpp"

namespace psidex::io {

class DocumentReader;
class InputList;

/// The processes of a cluster that read the same inputs together.
struct Ranks {
  /// This process's rank, from 0.
  unsigned number = 0;
  unsigned count = 1;
  /// An all-gather: sends a message, waits for all ranks, and returns their messages in order.
  std::function<std::vector<Message>(const Message&)> exchange;
};

struct InputContext {
  /// For lists that outgrow memory. Inputs are opened through its file system.
  Scratch& scratch;
  /// The memory for decoders and parsers. Less than 6 MiB counts as 6 MiB.
  std::uint64_t memory;
  /// Directories that are never entered: the index and its scratch space. They need not exist.
  std::vector<Path> forbidden;
  /// Called for each input that is skipped, and at the end for each warning of the summary. May be
  /// empty.
  std::function<void(std::string_view)> warn;
  /// Sorts the listings of directories that do not fit in memory.
  NameSort sort_names;
  /// Options that the index remembers, which apply in addition to the given ones.
  NamedOptions remembered;
  /// Every rank lists all inputs, and inspects a share of them to detect the format.
  Ranks ranks;
  /// The files may still be growing, so a last record that is cut short is left out with a warning.
  bool follows_files = false;
  /// If not empty, the file `copies`/N is read in place of path number N.
  Path copies = {};
};

/// What is known of the inputs before they are decoded.
struct InputStats {
  InputFormat format = InputFormat::kText;  ///< Never kAuto.
  std::uint64_t files = 0;
  /// The estimated size of all documents. Rough for compressed files, and 0 for pipes.
  std::uint64_t expected_bytes = 0;
  /// A lower bound on the size of all documents.
  std::uint64_t certain_bytes = 0;
  /// The total size of the files on disk.
  std::uint64_t stored_bytes = 0;
  /// Whether the documents are folded to upper case.
  bool folded = false;
  /// False if no option or file determined the format, so that it is a default.
  bool is_settled = false;
  std::uint64_t compressed_files = 0;
  std::uint64_t pipes = 0;
};

/// Under skip_unreadable, counts the input and warns. Otherwise throws an InputError with advice.
void skip_or_throw(const BadInput& error, bool is_archive, const InputOptions& options,
                   const InputContext& context, InputSummary& summary);

/// The inputs of a build: files, directory trees and "-", in a fixed order.
class Inputs {
 public:
  /// Finds the files and detects the format. Throws for a missing input or a bad option.
  Inputs(const std::vector<std::string>& paths, const InputOptions& options, InputContext context);
  /// Some of the files of an earlier run, which `find` passes to its argument. `format` is that
  /// run's format, or kAuto. `has_main_files` tells whether it had any file besides side files.
  using Found = std::function<void(const FoundInput&)>;
  Inputs(const std::function<void(const Found&)>& find, InputFormat format, bool has_main_files,
         InputContext context);
  Inputs(const Inputs&) = delete;
  Inputs& operator=(const Inputs&) = delete;
  ~Inputs();

  [[nodiscard]] const InputStats& stats() const { return stats_; }

  /// Wraps the reading of each input. `read` reads the input from its start, and returns false if
  /// any of it was left out. For a regular file, `read` may be called any number of times.
  using Around = std::function<void(const FoundInput&, const std::function<bool()>& read)>;

  /// Streams every document into the sink, and frees its memory at the end. Call it once.
  InputSummary read(DocumentSink& sink, const Around& around = {});
  /// In place of read(), calls `visit` with each input that would be read. Only side files are
  /// opened.
  InputSummary list(const Found& visit);

  // Several ranks or threads use the following instead of read(). Every process calls plan(), and
  // detaches and reads some input splits. One passes all reports to add_report() in order, and
  // calls finish().

  /// Returns input splits of about `size` bytes of text, the same on every rank. Only a cluster
  /// slices files.
  [[nodiscard]] std::vector<InputSplit> plan(std::uint64_t size);
  /// Moves a split to Inputs of its own, which another thread may read. The split must come after
  /// all that were detached before, and may hold a pipe only if the options name the format. This
  /// may run beside add_report().
  [[nodiscard]] std::unique_ptr<Inputs> detach(const InputSplit& split);
  /// Has `watch` called with the bytes that the decoders hold, as that grows. It may wait.
  void watch_memory(std::function<void(std::uint64_t)> watch);
  /// Reads the split that these Inputs were detached for. `warn` is called for each skipped input.
  /// Fills `report` with counts and diagnostics, even if it throws an InputError.
  void read(const InputSplit& split, const Relay& relay, DocumentSink& sink, const Around& around,
            const std::function<void(std::string_view)>& warn, Message& report);
  /// Throws an InputError for a fault that only several splits together reveal.
  void add_report(Message report);
  /// Returns, warns and throws as read() does after the last input.
  [[nodiscard]] InputSummary finish();

 private:
  /// Inputs with an empty list. See JsonlOptions for `comes_first`.
  Inputs(const InputOptions& given, InputContext context, bool comes_first);

  void walk(const std::vector<std::string>& paths);
  /// Frees the memory of reading, and ends any child process.
  void release();
  /// Reads the next inputs, up to but excluding number `end`.
  void read_inputs(std::uint64_t end, DocumentSink& sink, const Around& around);
  [[nodiscard]] bool leaves_out(ByteStream& side_file, bool named);
  void note_missing_fields();
  void note_ineffective_options();

  NamedOptions given_;
  /// The given options combined with the remembered ones.
  InputOptions options_;
  InputContext context_;
  InputStats stats_;
  /// Whether only some of the index's inputs are read, so that an option may rightly be unused.
  bool is_part_ = false;
  InputSummary summary_;
  DiagnosticTally tally_;
  /// The diagnostics of the current file's slices so far.
  FileDiagnostics of_slices_;
  Selection selection_;
  /// Both are null after read().
  std::unique_ptr<DocumentReader> reader_;
  std::unique_ptr<InputList> list_;
};

}  // namespace psidex::io
