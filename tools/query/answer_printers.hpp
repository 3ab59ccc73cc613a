#pragma once

#include "tools/output/columns.hpp"
#include "tools/query/patterns.hpp"
#include "tools/results/serialiser.hpp"

namespace psidex::cli {

/// Prints the answers of count and locate, each for the pattern `batch.patterns[pattern]`.
class AnswerPrinter {
 public:
  AnswerPrinter(Serialiser& serialiser, Output& out)
      : serialiser_(serialiser), request_(serialiser.request), json_(out), columns_(out) {}

  void print_count(const PatternBatch& batch, std::size_t pattern, std::uint64_t count);
  void print_hits(const PatternBatch& batch, std::size_t pattern, std::span<const Hit> hits);

 private:
  /// Opens a JSON object with the keys that say where the pattern came from.
  JsonWriter& open_json(const PatternBatch& batch, std::size_t pattern);
  /// `label` names the pattern. It is escaped, and empty where none is printed.
  void print_columns(std::string_view label, const Hit& hit);

  Serialiser& serialiser_;
  const Request& request_;
  JsonWriter json_;
  ColumnWriter columns_;
};

}  // namespace psidex::cli
