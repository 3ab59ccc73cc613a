#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "psidex/index.hpp"
#include "tools/output/passage_printer.hpp"

namespace psidex::cli {

struct GrepFormat {
  /// Print "--" between groups of lines, as any context option asks, even one of 0 lines.
  bool separators = false;
  bool colour = false;
  bool json = false;
  /// Whether lines and counts start with a name.
  bool names = true;
  bool absolute = false;
  /// A zero byte follows each name.
  bool null = false;
  bool column = false;
  bool byte_offset = false;
  /// A line of output for each match: the match alone, or its whole line.
  bool only_matching = false;
  bool line_a_match = false;
};

/// Prints grep's output.
class LinePrinter {
 public:
  LinePrinter(const Index& index, const GrepFormat& format, Output& out)
      : index_(index), format_(format), out_(out), reader_(index) {}

  void print_line(const GrepLine& line);
  /// The output of -l, or with a count that of -c.
  void print_document(std::uint64_t document, std::optional<std::uint64_t> count);

 private:
  /// Of overlapping hits, prints the leftmost and then longest, as grep does.
  void print_each_match(const GrepLine& line);
  void print_match(GrepLine line, const Hit& hit);
  /// Prints as much of a line as its hits so far settle.
  void print_part(const GrepLine& line);
  void print_start(const GrepLine& line);
  void print_json(const GrepLine& line);
  /// Prints the line's text from where that last stopped.
  void print_until(const GrepLine& line, std::uint64_t offset);
  /// The name, or with --absolute the path.
  [[nodiscard]] std::string_view label(std::uint64_t document, std::string_view name);
  void print_name(std::string_view name, std::string_view separator);
  void print_number(std::uint64_t number, std::string_view separator);
  void print_in(std::string_view colour, std::string_view text);

  const Index& index_;
  GrepFormat format_;
  Output& out_;
  Reader reader_;
  PassagePrinter passages_{reader_};
  /// The document and the number of the line that would follow the last without a gap.
  std::optional<std::pair<std::uint64_t, std::uint64_t>> next_line_;
  std::uint64_t printed_ = 0;  ///< An offset in the current line's document.
  /// A match of the current line that waits, since a longer one may start at the same place.
  std::optional<Hit> waiting_;
  std::optional<std::uint64_t> path_document_;
  std::string path_;
  bool warned_of_path_ = false;
  std::string escaped_name_;
};

}  // namespace psidex::cli
