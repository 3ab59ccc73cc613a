#pragma once

#include "tools/results/serialiser.hpp"

namespace psidex::cli {

/// Prints grep's output.
class LinePrinter {
 public:
  LinePrinter(Serialiser& serialiser, Output& out);

  [[nodiscard]] bool coloured() const { return coloured_; }

  void print_line(const GrepLine& line);
  /// The output of -l, or with a count that of -c.
  void print_document(std::uint64_t document, std::optional<std::uint64_t> count);

 private:
  /// Of overlapping hits, prints the leftmost and then longest, as grep does.
  void print_each_match(const GrepLine& line);
  void print_match(GrepLine line, const Hit& hit);
  /// Prints a line up to its latest hit, or to its end once all of its hits have come.
  void print_part(const GrepLine& line);
  void print_start(const GrepLine& line);
  void print_json(GrepLine line);
  /// Prints the line's text from `printed_` to `offset`.
  void print_until(const GrepLine& line, std::uint64_t offset);
  /// The name, or with --absolute the path.
  [[nodiscard]] std::string_view label(std::uint64_t document, std::string_view name);
  void print_name(std::string_view name, std::string_view separator);
  void print_number(std::uint64_t number, std::string_view separator);
  void print_in(std::string_view colour, std::string_view text);

  Serialiser& serialiser_;
  const OutputOptions& format_;
  Output& out_;
  bool coloured_;
  /// Whether "--" stands between groups of lines, as any context option asks, even one of 0 lines.
  bool separators_;
  /// The document and the number of the line that would follow the last without a gap.
  std::optional<std::pair<std::uint64_t, std::uint64_t>> next_line_;
  std::uint64_t printed_ = 0;  ///< An offset in the current line's document.
  /// A match of the current line that is held back, since a longer one may start at the same place.
  std::optional<Hit> waiting_;
  std::optional<std::uint64_t> path_document_;
  std::string path_;
  bool warned_of_path_ = false;
};

}  // namespace psidex::cli
