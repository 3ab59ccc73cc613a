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
};

/// Prints grep's output.
class LinePrinter {
 public:
  LinePrinter(const Index& index, const GrepFormat& format, Output& out)
      : format_(format), out_(out), reader_(index) {}

  void print_line(const GrepLine& line);
  /// The output of -l, or with a count that of -c.
  void print_document(std::uint64_t document, std::optional<std::uint64_t> count);

 private:
  void print_json(const GrepLine& line);
  /// Prints the line's text from where that last stopped.
  void print_until(const GrepLine& line, std::uint64_t offset);
  void print_name(std::string_view name);
  void print_in(std::string_view colour, std::string_view text);

  GrepFormat format_;
  Output& out_;
  Reader reader_;
  PassagePrinter passages_{reader_};
  /// The document and the number of the line that would follow the last without a gap.
  std::optional<std::pair<std::uint64_t, std::uint64_t>> next_line_;
  std::uint64_t printed_ = 0;  ///< An offset in the current line's document.
  std::string escaped_name_;
};

}  // namespace psidex::cli
