#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "psidex/index.hpp"
#include "tools/output/passage_printer.hpp"
#include "tools/query/sorted_hits.hpp"

namespace psidex::cli {

struct GrepFormat {
  std::uint64_t before = 0;
  std::uint64_t after = 0;
  /// Print "--" between groups of lines, as any context option asks, even one of 0 lines.
  bool separators = false;
  std::uint64_t max_columns = kAll;
  bool colour = false;
  bool json = false;
};

/// Prints grep's output for one thread. All that it needs to know of earlier output is the last hit
/// before its own, so several can share the hits of one search, each taking any stretch of them.
class LinePrinter {
 public:
  LinePrinter(const Index& index, const GrepFormat& format);
  LinePrinter(const LinePrinter&) = delete;
  LinePrinter& operator=(const LinePrinter&) = delete;

  /// Goes on as if it had just printed the line of `previous`, which is null at the very start.
  void resume(const Hit* previous);

  /// Prints the lines of the first `count` hits, with the context that comes before each. The
  /// remaining hits serve only to colour the last line.
  void print_lines(Output& out, std::span<const Hit> hits, std::size_t count);
  /// Prints the context after the last line.
  void finish(Output& out);

  /// Sets flags[i] if hits[i] is the first hit of its line, and prints nothing.
  void mark_lines(std::span<const Hit> hits, std::span<std::uint8_t> flags);
  /// The output of -l, or with a count that of -c.
  void print_document(Output& out, std::uint64_t document, std::optional<std::uint64_t> count);

 private:
  struct DocumentLine {
    std::uint64_t document;
    Line line;

    [[nodiscard]] std::uint64_t end() const { return line.offset + line.length; }
    [[nodiscard]] bool holds(const Match& place) const {
      return place.document == document && place.offset >= line.offset && place.offset <= end();
    }
  };

  [[nodiscard]] DocumentLine line_at(const Match& place);
  /// Requests the text of the hits that come soon after hits[current].
  void request_ahead(std::span<const Hit> hits, std::size_t current);

  /// Prints what lies between the last matching line and `next`.
  void print_gap(Output& out, const DocumentLine& next);
  /// Prints up to `count` lines that follow `last`, and returns the number of the last one printed.
  std::uint64_t print_after(Output& out, DocumentLine last, std::uint64_t count);
  void print_before(Output& out, const DocumentLine& next, std::uint64_t count);

  /// `hits` start with the line's first, and are empty for a line of context.
  void print_line(Output& out, const DocumentLine& line, std::span<const Hit> hits);
  void print_json_line(Output& out, const DocumentLine& line, const Passage& shown, bool matching);
  void print_coloured(Output& out, Passage shown, std::span<const Hit> hits);
  /// The part of a line that --max-columns leaves.
  [[nodiscard]] Passage shown_part(const DocumentLine& line, std::span<const Hit> hits);
  [[nodiscard]] bool inside_character(std::uint64_t document, std::uint64_t offset);

  void print_name(Output& out, std::uint64_t document);
  void print_separator(Output& out, std::string_view separator) const;
  void start_colour(Output& out, std::string_view colour) const;
  void end_colour(Output& out) const;

  GrepFormat format_;
  Reader reader_;
  PassagePrinter passages_{reader_};
  std::optional<DocumentLine> matching_;  ///< The last matching line.
  std::size_t requested_ = 0;             ///< Hits of this stretch whose text has been requested.
  std::string escaped_name_;
};

}  // namespace psidex::cli
