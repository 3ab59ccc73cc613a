#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "io/scratch.hpp"
#include "psidex/input.hpp"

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
  /// Ends the current document, which may be empty.
  virtual void end_document(std::string_view name) = 0;

  /// Everything so far stays. Called at document borders only: after each file, or after each
  /// record when no file can be skipped. The sink may build a whole shard inside this call.
  virtual void commit() = 0;
  /// Forgets all since the last commit(), because the file turned out to be unreadable.
  virtual void roll_back() = 0;
};

struct InputContext {
  /// For lists that outgrow memory. Inputs are opened through its file system.
  Scratch& scratch;
  /// The most that decoders and parsers may hold at once. Less than 6 MiB counts as that.
  std::uint64_t memory;
  /// Directories that are never entered: the index and its scratch space. They need not exist.
  std::vector<Path> forbidden;
  /// Called for each input that is skipped. May be empty.
  std::function<void(std::string_view)> warn;
};

/// What is known of the inputs before they are decoded.
struct InputSurvey {
  InputFormat format = InputFormat::kText;  ///< Never kAuto.
  std::uint64_t files = 0;
  /// The expected bytes of all documents; a guess for compressed files, and 0 for pipes.
  std::uint64_t expected_bytes = 0;
  /// Bytes that are sure to be indexed.
  std::uint64_t certain_bytes = 0;
};

/// The inputs of a build: files, directory trees and "-", in a fixed order.
class Inputs {
 public:
  /// Finds the files and settles the format. A missing input or a bad option throws here.
  Inputs(const std::vector<std::string>& paths, const InputOptions& options, InputContext context);
  Inputs(const Inputs&) = delete;
  Inputs& operator=(const Inputs&) = delete;
  ~Inputs();

  [[nodiscard]] const InputSurvey& survey() const;

  /// Streams every document into the sink, and frees its memory at the end. Call it once.
  InputSummary read(DocumentSink& sink);

 private:
  class State;
  InputSurvey survey_;
  std::unique_ptr<State> state_;
};

}  // namespace psidex::io
