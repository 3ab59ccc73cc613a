#include "io/input/csv.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "io/input/json_record.hpp"
#include "io/input/kept_fields.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// A title or an export's details may stand above the header.
constexpr std::size_t kMaxRowsAboveHeader = 20;
/// As a delimiter: the file has one column, so each line is one cell.
constexpr char kNoDelimiter = '\n';
/// MS-DOS ends a text file with this byte.
constexpr std::string_view kEndOfFileMark = "\x1a";

/// Splits a stream into cells of any length.
class CellScanner {
 public:
  struct Cell {
    OffsetRange range;
    bool quoted = false;
    bool ends_row = false;
  };

  CellScanner(ByteStream& stream, char delimiter, std::uint64_t first_line = 1)
      : line(first_line), stream_(stream), stops_{delimiter, '\r', '\n'} {}

  /// Passes the next cell's content to `see` in chunks, and consumes its delimiter or line end.
  template <class See>
  Cell next(const See& see) {
    Cell cell;
    cell.quoted = skip_to_opening_quote();
    cell.range.begin = stream_.position();
    if (cell.quoted) {
      read_quoted(see);
    } else {
      stream_.skip_until({stops_, sizeof(stops_)}, see);
    }
    cell.range.end = stream_.position();
    while (stream_.skip_prefix(" ")) {
    }
    cell.ends_row = stream_.peek().empty() || skip_line_end();
    if (!cell.ends_row && !stream_.skip_prefix({stops_, 1})) {
      fail_at_quote(
          "text follows a cell's closing quote; a quote within a cell is written \"\", "
          "and not \\\"");
    }
    if (!cell.ends_row && is_spaced) stream_.skip_prefix(" ");
    return cell;
  }

  bool skip_line_end() {
    const bool found = !stream_.take_line_end().empty();
    line += found ? 1 : 0;
    return found;
  }

  std::uint64_t line;
  /// The line on which the last quoted cell began.
  std::uint64_t quote_line = 0;
  /// Set from the first quote on that shows a TSV file to be written without quoting.
  bool quotes_are_text = false;
  /// Whether a space after a delimiter belongs to the delimiter.
  bool is_spaced = false;
  /// The delimiters in a row, once the header is known.
  std::ptrdiff_t row_delimiters = 0;
  /// Set once a quoted cell of a TSV file may really be several rows without quoting.
  bool has_rows_in_cell = false;

 private:
  bool skip_to_opening_quote() {
    constexpr std::size_t kMaxBlanks = 8;
    const std::string_view ahead = stream_.peek(kMaxBlanks).substr(0, kMaxBlanks);
    const std::size_t at = ahead.find_first_not_of(' ');
    if (quotes_are_text || at == std::string_view::npos || ahead[at] != '"') return false;
    if (stops_[0] == '\t' && !is_closed_properly(at)) {
      quotes_are_text = true;
      return false;
    }
    stream_.skip(at);
    return true;
  }

  /// Looks ahead for the end of a quoted cell. A cell that fills the window counts as closed,
  /// unless its lines look like rows.
  bool is_closed_properly(std::size_t opening) {
    for (std::string_view ahead = stream_.peek().substr(0, ByteStream::kWindow);;) {
      std::size_t at = ahead.find('"', opening + 1);
      while (at != std::string_view::npos && ahead.substr(at).starts_with("\"\"")) {
        at = ahead.find('"', at + 2);
      }
      const bool has_end = at != std::string_view::npos;
      if (has_end) at = ahead.find_first_not_of(' ', at + 1);
      if (at != std::string_view::npos) {
        const bool is_closed = std::ranges::count(stops_, ahead[at]) > 0;
        has_rows_in_cell = has_rows_in_cell || (is_closed && looks_like_rows(ahead.substr(0, at)));
        return is_closed;
      }
      const std::size_t seen = ahead.size();
      ahead = stream_.sample();
      if (ahead.size() > seen) continue;
      if (has_end || seen < ByteStream::kWindow) return has_end;
      const std::string_view lines = ahead.substr(0, ahead.rfind('\n'));
      return !looks_like_rows(lines.substr(std::min(lines.find('\n'), lines.size())));
    }
  }

  /// Whether `text` has the tabs of a row for each of its line ends. Indented lines are no rows.
  [[nodiscard]] bool looks_like_rows(std::string_view text) const {
    if (row_delimiters == 0 || text.find('\n') == std::string_view::npos) return false;
    return std::ranges::count(text, '\t') == std::ranges::count(text, '\n') * row_delimiters &&
           text.find("\n\t") == std::string_view::npos;
  }

  template <class See>
  void read_quoted(const See& see) {
    quote_line = line;
    const auto take = [&](std::string_view chunk) {
      line += std::ranges::count(chunk, '\n');
      see(chunk);
    };
    for (stream_.skip(1);; see("\"")) {
      if (!stream_.skip_until("\"", take)) fail_at_quote("a cell's quote is never closed");
      stream_.skip(1);
      if (!stream_.skip_prefix("\"")) return;
    }
  }

  [[noreturn]] void fail_at_quote(std::string_view cause) const {
    if (line == quote_line || stream_.peek().empty()) stream_.fail(quote_line, cause);
    stream_.fail(quote_line, fmt::format("on line {}, {}", line, cause));
  }

  ByteStream& stream_;
  char stops_[3];
};

struct CsvHeader {
  char delimiter = ',';
  std::vector<std::string> names;
  /// The header in the file, with its line end.
  OffsetRange range;
  /// The line after it, and the rows before it that are not blank.
  std::uint64_t next_line = 1;
  std::size_t rows_above = 0;
  bool has_text = false;
  /// Whether a space follows each of its delimiters, as in "id, text".
  bool is_spaced = true;
};

/// The first row that names a text field, or else the first of the widest rows.
CsvHeader find_header(std::string_view sample, char delimiter, std::size_t max_rows_above,
                      const std::vector<WantedField>& fields) {
  ByteStream stream(as_bytes(sample), {});
  CellScanner cells(stream, delimiter);
  CsvHeader widest;
  for (std::size_t above = 0; above <= max_rows_above && !stream.peek().empty();) {
    CsvHeader row{.delimiter = delimiter, .range = {stream.position()}, .rows_above = above};
    try {
      for (bool ended = false; !ended;) {
        if (!row.names.empty() && !stream.peek().starts_with(' ')) row.is_spaced = false;
        std::string& name = row.names.emplace_back();
        ended = cells.next([&](std::string_view chunk) { name += chunk; }).ends_row;
      }
    } catch (const BadRecord&) {
      break;
    }
    row.range.end = stream.position();
    row.next_line = cells.line;
    if (row.range.end == ByteStream::kWindow) break;
    // Excel takes a first line such as "sep=;" for the delimiter.
    const bool is_hint = row.range.begin == 0 && row.range.end <= 7 && sample.starts_with("sep=");
    if (is_hint || std::ranges::all_of(row.names, [](const std::string& name) {
          return without_padding(name).empty();
        })) {
      continue;
    }
    for (const WantedField& field : fields) {
      for (const std::string& name : row.names) {
        row.has_text = row.has_text || (field.text && is_same_name(name, field.name));
      }
    }
    if (row.has_text && (row.names.size() > 1 || above == 0)) return row;
    row.has_text = false;
    if (row.names.size() > widest.names.size()) widest = std::move(row);
    ++above;
  }
  return widest;
}

CsvHeader choose_header(std::string_view sample, std::string_view delimiters,
                        std::size_t max_rows_above, const std::vector<WantedField>& fields) {
  const auto merit = [](const CsvHeader& header) {
    return std::tuple(header.has_text, SIZE_MAX - (header.has_text ? header.rows_above : 0),
                      header.names.size());
  };
  CsvHeader best;
  for (const char delimiter : delimiters) {
    CsvHeader header = find_header(sample, delimiter, max_rows_above, fields);
    if (merit(header) > merit(best)) best = std::move(header);
  }
  if (best.names.size() == 1 && best.delimiter != '\t') best.delimiter = kNoDelimiter;
  return best;
}

/// Whether a cell looks like a number with a decimal comma, or with commas between its thousands.
bool is_number_with_comma(std::string_view cell) {
  const std::size_t comma = cell.find(',');
  return comma != std::string_view::npos && comma > 0 && comma + 1 < cell.size() &&
         cell.find_first_not_of("0123456789.,", cell[0] == '-' ? 1 : 0) == std::string_view::npos;
}

constexpr std::string_view kCsvDelimiters = ",;\t|";

class CsvParser final : public RowParser {
 public:
  CsvParser(ByteStream& stream, CsvHeader header, const std::vector<WantedField>& fields,
            FileDiagnostics& diagnostics)
      : stream_(stream),
        header_(std::move(header)),
        diagnostics_(diagnostics),
        cells_(stream, header_.delimiter, header_.next_line),
        columns_(header_.names.size()) {
    std::string_view sample = stream.sample();
    if (!header_.has_text && !take_line(sample).empty()) refuse_header(fields.front());
    for (const WantedField& field : fields) assign_column(field);
    while (!columns_.empty() && without_padding(header_.names[columns_.size() - 1]).empty()) {
      columns_.pop_back();
    }
    cells_.is_spaced = header_.is_spaced && header_.delimiter != '\t';
    cells_.row_delimiters = std::ssize(header_.names) - 1;
    if (header_.rows_above > 0) diagnostics.note(Diagnostic::kAboveHeader);
    if (columns_.size() > 1) {
      header_line_ = stream.sample().substr(header_.range.begin, header_.range.size());
    }
    stream.skip(header_.range.end);
  }

  bool next(RowWriter& row, RecordLayout& layout) override {
    for (;; row.discard()) {
      stream_.skip_prefix(kUtf8Mark);
      if (stream_.peek(2) == kEndOfFileMark) stream_.skip(1);
      if (stream_.peek().empty()) return false;
      if (!header_line_.empty() && stream_.skip_prefix(header_line_)) {
        ++cells_.line;
        diagnostics_.note(Diagnostic::kRepeatedHeader);
      } else if (read_row(row, layout)) {
        break;
      }
    }
    for (std::size_t column = 0; is_first_ && column < columns_.size(); ++column) {
      if (columns_[column] == nullptr) row.add_value(header_.names[column], {});
    }
    is_first_ = false;
    return true;
  }

  void skip_bad_row() override {
    if (!is_within_row_) return;
    if (cells_.line > cells_.quote_line + 1) diagnostics_.note(Diagnostic::kOpenQuote);
    stream_.skip_line();
    cells_.skip_line_end();
  }

 private:
  [[noreturn]] void refuse_header(const WantedField& text) const {
    FieldList found;
    for (const std::string& name : header_.names) found.add(name);
    stream_.fail(
        fmt::format("no header names the column \"{}\"; name the right one with --text-field, or "
                    "add a header ({})",
                    text.name,
                    found.empty() ? "no row is complete in the first 64 KiB"
                                  : "columns found: " + found.text()));
  }

  /// A column with exactly the field's name goes before those that differ in case or blanks.
  void assign_column(const WantedField& field) {
    const bool is_exact = std::ranges::count(header_.names, field.name) > 0;
    bool found = false;
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      const std::string& name = header_.names[column];
      if (is_exact ? name != field.name : !is_same_name(name, field.name)) continue;
      if (std::exchange(found, true)) {
        stream_.fail(fmt::format("the header has the column \"{}\" twice", field.name));
      }
      if (columns_[column] == nullptr) columns_[column] = &field;
    }
  }

  /// Returns false for a blank row.
  bool read_row(RowWriter& row, RecordLayout& layout) {
    const std::uint64_t line = cells_.line;
    layout.start(stream_.position());
    std::size_t count = 0;
    // The number of cells up to the last that is not blank.
    std::size_t filled = 0;
    CellScanner::Cell cell;
    for (is_within_row_ = true; !cell.ends_row; ++count) {
      const WantedField* field = count < columns_.size() ? columns_[count] : nullptr;
      const bool is_text = field != nullptr && field->text;
      if (is_text) row.begin_text(field->name);
      value_.clear();
      cell = cells_.next([&](std::string_view chunk) {
        if (filled <= count && !without_padding(chunk).empty()) filled = count + 1;
        if (is_text) return row.append_text(chunk);
        // JsonlReader refuses a value that is longer than this.
        if (field != nullptr) value_ += chunk.substr(0, 2 * kMaxKeptBytes - value_.size());
      });
      if (is_text) {
        row.end_text();
        layout.add({cell.range, cell.quoted, *field->text});
      } else if (field != nullptr) {
        if (is_number_with_comma(without_padding(value_)))
          diagnostics_.note(Diagnostic::kNumbersAsText);
        row.add_value(field->name, cell.quoted ? value_ : without_padding(value_));
      }
    }
    is_within_row_ = false;
    if (stream_.position() > cell.range.end) layout.record.end = stream_.position();
    if (cells_.quotes_are_text) diagnostics_.note(Diagnostic::kQuotesAsText);
    if (cells_.has_rows_in_cell) diagnostics_.note(Diagnostic::kRowsInCell);
    // In a table of one column, "" is an empty text.
    if (filled == 0 && !(cell.quoted && columns_.size() == 1)) return false;
    if (count < columns_.size() || filled > columns_.size()) {
      stream_.fail(line, fmt::format("the row has {} cell{}, and the header {}; a cell that holds "
                                     "a delimiter or a line break needs double quotes",
                                     count, count == 1 ? "" : "s", columns_.size()));
    }
    layout.record.end = stream_.position();
    return true;
  }

  ByteStream& stream_;
  CsvHeader header_;
  FileDiagnostics& diagnostics_;
  CellScanner cells_;
  /// The field that each column gives, or null.
  std::vector<const WantedField*> columns_;
  /// The header's bytes, which recur in files that were joined.
  std::string header_line_;
  std::string value_;
  bool is_first_ = true;
  bool is_within_row_ = false;
};

}  // namespace

std::unique_ptr<RowParser> parse_csv(ByteStream& stream, InputFormat format,
                                     const std::vector<WantedField>& fields,
                                     FileDiagnostics& diagnostics) {
  const std::string_view delimiters = format == InputFormat::kTsv ? "\t" : kCsvDelimiters;
  return std::make_unique<CsvParser>(
      stream, choose_header(stream.sample(), delimiters, kMaxRowsAboveHeader, fields), fields,
      diagnostics);
}

InputFormat csv_format(std::string_view sample, const std::vector<WantedField>& fields) {
  const CsvHeader header = choose_header(sample, kCsvDelimiters, 0, fields);
  if (!header.has_text || header.names.size() < 2) return InputFormat::kAuto;
  return header.delimiter == '\t' ? InputFormat::kTsv : InputFormat::kCsv;
}

}  // namespace psidex::io
