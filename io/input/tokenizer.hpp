#pragma once

#include <span>
#include <string>
#include <vector>

#include "io/input/python_script.hpp"

namespace psidex::io {

/// The text of tokenizer.py, which describes the protocol.
[[nodiscard]] std::string_view tokenizer_script();

/// A Hugging Face tokenizer, in a child process.
class Tokenizer {
 public:
  /// The members of a TokenizerInfo, and the process's memory once it has loaded the tokenizer.
  struct Facts {
    std::uint64_t fingerprint;
    std::uint64_t vocabulary;
    std::uint64_t end_id_plus_one;
    std::uint64_t memory;
  };

  /// Consecutive pieces of text. Each is a whole document, but perhaps the first and the last.
  struct Batch {
    std::string_view text;
    std::span<const std::uint32_t> lengths;
    /// Whether the first piece goes on from the batch before, and the last in the next one.
    bool continues;
    bool stays_open;
  };

  /// `name` is a file, a directory or a model. Throws a UsageError if that cannot be loaded.
  Tokenizer(std::string name, unsigned threads, const Scratch& scratch);

  [[nodiscard]] const Facts& facts() const { return facts_; }
  /// How many documents so far were not UTF-8, and had U+FFFD put in their place.
  [[nodiscard]] std::uint64_t not_utf8() const { return not_utf8_; }

  /// The ids of each piece, which are valid until the next call. The last ids of a piece that goes
  /// on come with the next piece.
  [[nodiscard]] std::vector<std::span<const std::uint32_t>> encode(const Batch& batch);

 private:
  /// Puts the next answer in answer_, or returns the cause of an error.
  [[nodiscard]] std::string receive();

  std::string name_;
  std::unique_ptr<PythonScript> script_;
  Facts facts_{};
  std::uint64_t not_utf8_ = 0;
  std::vector<std::uint32_t> answer_;
};

}  // namespace psidex::io
