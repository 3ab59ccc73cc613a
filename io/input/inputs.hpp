#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/input/document_sink.hpp"
#include "io/input/file_names.hpp"
#include "io/input/found_input.hpp"
#include "io/input/input_options.hpp"
#include "io/input/sorted_names.hpp"
#include "io/input/splits.hpp"
#include "io/message.hpp"

namespace psidex::io {

struct Relay;

/// The processes that share the reading of the same inputs.
struct Partners {
  /// This one's, from 0.
  unsigned number = 0;
  unsigned count = 1;
  /// Waits for all, and returns every one's parcel to each.
  std::function<std::vector<Message>(const Message&)> exchange;
};

struct InputContext {
  /// For lists that outgrow memory. Inputs are opened through its file system.
  Scratch& scratch;
  /// The most that decoders and parsers may hold at once. Less than 6 MiB counts as that.
  std::uint64_t memory;
  /// Directories that are never entered: the index and its scratch space. They need not exist.
  std::vector<Path> forbidden;
  /// Called for each input that is skipped, and at the end for each warning of the summary. May be
  /// empty.
  std::function<void(std::string_view)> warn;
  /// For directories that outgrow memory.
  NameSort sort_names;
  /// Options that the index remembers, to go with those that are given.
  NamedOptions remembered;
  /// Each of them lists all inputs, and looks into its share of them to settle the format.
  Partners partners;
  /// The files may still be growing, so a last record that is cut short is left out with a warning.
  /// Set by update, which takes no input options, so errors advise none.
  bool follows_files = false;
};

/// What is known of the inputs before they are decoded.
struct InputSurvey {
  InputFormat format = InputFormat::kText;  ///< Never kAuto.
  std::uint64_t files = 0;
  /// The expected bytes of all documents; a guess for compressed files, and 0 for pipes.
  std::uint64_t expected_bytes = 0;
  /// Bytes that are sure to be indexed.
  std::uint64_t certain_bytes = 0;
  /// The sizes of the files as they lie on disk.
  std::uint64_t stored_bytes = 0;
  /// Whether the documents are folded to upper case.
  bool folded = false;
  /// False if the format is a default, since no file told it.
  bool is_settled = false;
};

/// Counts and reports an input that skip_unreadable passes over, or else throws an InputError.
void skip_or_throw(const BadInput& error, bool is_archive, const InputOptions& options,
                   const InputContext& context, InputSummary& summary);

/// The inputs of a build: files, directory trees and "-", in a fixed order.
class Inputs {
 public:
  /// Finds the files and settles the format. A missing input or a bad option throws here.
  Inputs(const std::vector<std::string>& paths, const InputOptions& options, InputContext context);
  /// Files that a caller has found among others, which were read as `format` unless that is kAuto.
  /// `find` gives them to its argument. `has_main_files` tells whether any of all is no side file.
  using Found = std::function<void(const FoundInput&)>;
  Inputs(const std::function<void(const Found&)>& find, InputFormat format, bool has_main_files,
         InputContext context);
  Inputs(const Inputs&) = delete;
  Inputs& operator=(const Inputs&) = delete;
  ~Inputs();

  [[nodiscard]] const InputSurvey& survey() const;

  /// Is given each input, and a function that reads it from its start and returns false if it was
  /// left out, even in part. It may call that for a file as often as it likes.
  using Around = std::function<void(const FoundInput&, const std::function<bool()>& read)>;

  /// Streams every document into the sink, and frees its memory at the end. Call it once.
  InputSummary read(DocumentSink& sink, const Around& around = {});

  // In place of read(), partners plan together, and each reads some of the portions. One of them
  // adds up the accounts of all, in the portions' order, and concludes.

  /// Portions of about `size` bytes of text, the same for all partners.
  [[nodiscard]] std::vector<InputSplit> plan(std::uint64_t size);
  /// Reads a portion that lies after all that this has read, and tells `warn` of inputs that are
  /// skipped. Fills `account` even if it throws an InputError.
  void read(const InputSplit& portion, const Relay& relay, DocumentSink& sink, const Around& around,
            const std::function<void(std::string_view)>& warn, Message& account);
  /// Throws an InputError that shows only across portions.
  void add_account(Message account);
  /// What read() would have returned, warned of and thrown at its end.
  [[nodiscard]] InputSummary conclude();

 private:
  class State;
  InputSurvey survey_;
  std::unique_ptr<State> state_;
};

}  // namespace psidex::io
