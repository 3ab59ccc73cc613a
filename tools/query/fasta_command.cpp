#include <fmt/format.h>

#include <algorithm>

#include "core/match/approximate/strand.hpp"
#include "io/input/file_source.hpp"
#include "io/input/line_reader.hpp"
#include "tools/commands.hpp"
#include "tools/query/session.hpp"

// extract --fasta and --bed, which print what samtools faidx does.

namespace psidex::cli {
namespace {

constexpr std::size_t kFastaLineBases = 60;
constexpr std::uint64_t kFastaBasesAtOnce = 4096 * kFastaLineBases;
constexpr std::size_t kMaxBedLineBytes = std::size_t{16} << 20;

/// Bytes [begin, end) of the named document, under a FASTA header. `end` may be kAll.
struct FastaRegion {
  std::string header;
  std::string name;
  std::uint64_t begin = 0;
  std::uint64_t end = kAll;
  bool reverse = false;
};

/// Reads NAME, NAME:FIRST, NAME:FIRST-LAST or NAME:-LAST, where positions count from 1 and may hold
/// commas. NAME may stand in braces.
FastaRegion parse_region(const Index& index, const std::string& text) {
  FastaRegion region{text, text};
  std::size_t colon = text.rfind(':');
  if (const std::size_t brace = text.rfind('}'); text.starts_with('{') && brace != text.npos) {
    region.name = text.substr(1, brace - 1);
    colon = brace + 1;
    if (colon == text.size()) return region;
  } else if (colon == text.npos || !index.find_documents(text).empty()) {
    return region;
  } else {
    region.name.resize(colon);
  }
  std::string range = text.substr(colon + 1);
  std::erase(range, ',');
  const std::vector<std::string_view> ends = split(range, '-');
  const auto first = ends[0].empty() ? 1 : parse_number(ends[0]).value_or(0);
  region.end = ends.size() < 2 || ends[1].empty() ? kAll : parse_number(ends[1]).value_or(0);
  if (text[colon] != ':' || ends.size() > 2 || first == 0 || region.end < first) {
    throw UsageError(fmt::format(
        "'{}' is neither a document's name nor a region such as chr1:100-200, counted from 1",
        text));
  }
  region.begin = first - 1;
  return region;
}

/// Returns nothing for a line that holds no region.
std::optional<FastaRegion> parse_bed_line(std::string line) {
  if (line.find('\t') == line.npos) std::ranges::replace(line, ' ', '\t');
  const std::vector<std::string_view> fields = split(line, '\t');
  if (line.empty() || line[0] == '#' || fields[0] == "track" || fields[0] == "browser") return {};
  const auto number_at = [&](std::size_t field) {
    return field < fields.size() ? parse_number(fields[field]).value_or(kAll) : kAll;
  };
  const std::uint64_t begin = number_at(1);
  const std::uint64_t end = number_at(2);
  const std::string_view strand = fields.size() < 6 ? "." : fields[5];
  if (begin > end || end == kAll || (strand != "+" && strand != "-" && strand != ".")) {
    throw UsageError("BED has a name, a start and an end, and as its sixth field +, - or .");
  }
  return FastaRegion{
      fmt::format("{}:{}-{}{}", fields[0], begin + 1, end, strand == "-" ? "/rc" : ""),
      unescape_field(fields[0]), begin, end, strand == "-"};
}

void print_region(Session& session, Output& out, const FastaRegion& region) {
  const std::vector<std::uint64_t> named = session.index.find_documents(region.name);
  if (named.size() != 1) {
    throw UsageError(fmt::format("{} named '{}'; 'psidex list' gives the names",
                                 named.empty() ? "no document is" : "several documents are",
                                 region.name));
  }
  const std::uint64_t length = session.reader().document(named[0]).length;
  if (region.end == kAll ? region.begin > length : region.end > length) {
    warn(fmt::format("{} is cut at the document's end, which has {}", region.header,
                     format_count(length, "byte")));
  }
  const Escaping escaping{.controls = out.terminal()};
  out.write(fmt::format(">{}\n", escaped(region.header, escaping)));
  std::uint64_t end = std::min(region.end, length);
  for (std::uint64_t begin = region.begin; begin < end;) {
    const std::uint64_t size = std::min(end - begin, kFastaBasesAtOnce);
    const std::uint64_t from = region.reverse ? end -= size : std::exchange(begin, begin + size);
    std::string bases = session.extract(named[0], from, size);
    if (region.reverse) {
      core::sequences::reverse_and_complement(bases, core::sequences::BasePairing().complements());
    }
    for (std::size_t at = 0; at < bases.size(); at += kFastaLineBases) {
      out.write(escaped(std::string_view(bases).substr(at, kFastaLineBases), escaping));
      out.put('\n');
    }
  }
  ++session.tally.queries;
}

}  // namespace

int run_extract_as_fasta(const Request& request, Output& out) {
  if (request.operands.empty() && !request.bed_file) {
    request.refuse("--fasta needs a REGION after the INDEX, or --bed FILE");
  }
  Session session(request, out);
  for (const std::string& operand : request.operands) {
    print_region(session, out, parse_region(session.index, operand));
  }
  if (request.bed_file) {
    io::LineReader lines(io::open_list(*request.bed_file, nullptr),
                         io::LineReader::Items::kPatterns, kMaxBedLineBytes);
    while (std::optional<std::string> line = lines.next()) {
      try {
        if (const auto region = parse_bed_line(std::move(*line))) {
          print_region(session, out, *region);
        }
      } catch (const UsageError& error) {
        throw InputError(
            fmt::format("line {} of {}: {}", lines.line(), lines.name(), error.what()));
      }
    }
  }
  session.finish();
  return kDone;
}

}  // namespace psidex::cli
