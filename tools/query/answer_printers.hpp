#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>

#include "psidex/index.hpp"
#include "tools/arguments/arguments.hpp"
#include "tools/output/json.hpp"
#include "tools/output/passage_printer.hpp"
#include "tools/query/patterns.hpp"

// The output of count and locate, apart from how their answers are found.

namespace psidex::cli {

class CountPrinter {
 public:
  /// Follows --json.
  CountPrinter(const Arguments& arguments, Output& out);

  /// The answer for batch.patterns[pattern].
  void print(const PatternBatch& batch, std::size_t pattern, std::uint64_t count);

 private:
  Output& out_;
  std::optional<JsonWriter> json_;
};

class MatchPrinter {
 public:
  /// Follows the options of locate. Names and snippets come from `index`.
  MatchPrinter(const Arguments& arguments, const Index& index, Output& out);
  MatchPrinter(const MatchPrinter&) = delete;
  MatchPrinter& operator=(const MatchPrinter&) = delete;

  /// Some matches of batch.patterns[pattern].
  void print(const PatternBatch& batch, std::size_t pattern, std::span<const Hit> hits);

 private:
  /// Matches come in suffix order, so the same documents come up again and again.
  struct KnownDocument {
    std::string label;  ///< The name, escaped unless it goes into JSON.
    Provenance provenance;
    std::uint64_t length;
  };

  /// Valid until the next call.
  const KnownDocument& known(std::uint64_t document);
  [[nodiscard]] Passage snippet(const Hit& hit);
  void print_fields(const Hit& hit);
  void print_bed(const Hit& hit);
  void print_json(const PatternBatch& batch, std::size_t pattern, const Hit& hit);

  Output& out_;
  std::optional<JsonWriter> json_;
  bool bed_;
  bool has_length_;
  bool has_strand_;
  bool has_mismatches_;
  bool has_context_;
  std::uint64_t context_;
  Escaping escaping_;
  std::string pattern_label_;  ///< Escaped. Empty where none is printed.
  Reader reader_;
  PassagePrinter passages_{reader_};
  std::unordered_map<std::uint64_t, KnownDocument> known_;
  std::size_t known_bytes_ = 0;
};

}  // namespace psidex::cli
