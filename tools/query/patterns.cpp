#include "tools/query/patterns.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>

#include "core/match/regex/size.hpp"
#include "io/input/pattern_file.hpp"
#include "psidex/index.hpp"
#include "tools/output/output.hpp"
#include "tools/units.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kBatchPatterns = 32768;
constexpr std::size_t kBatchBytes = std::size_t{4} << 20;

/// Pairs of digits, with or without spaces between the pairs.
std::optional<std::string> decode_hex(std::string_view digits) {
  std::string bytes;
  for (std::size_t at = 0; (at = digits.find_first_not_of(' ', at)) != std::string_view::npos;
       at += 2) {
    if (digits.size() - at < 2) return std::nullopt;
    std::uint8_t byte = 0;
    const char* pair = digits.data() + at;
    if (std::from_chars(pair, pair + 2, byte, 16).ptr != pair + 2) return std::nullopt;
    bytes += static_cast<char>(byte);
  }
  return bytes;
}

/// Returns what is wrong with the pattern, if anything.
std::string decode_in_place(std::string& pattern, bool hex) {
  if (hex) {
    std::optional<std::string> bytes = decode_hex(pattern);
    if (!bytes) return "is not hexadecimal; write two digits a byte, such as 7f454c46";
    pattern = std::move(*bytes);
  }
  if (pattern.empty()) return "is empty";
  return pattern.size() > kMaxPatternBytes
             ? "is longer than the limit of " + format_size(kMaxPatternBytes)
             : "";
}

/// Such as "the pattern on line 3 of primers.fa (record 'p2')".
std::string pattern_at(std::string_view file, std::uint64_t line, std::string_view record) {
  return fmt::format("the pattern on line {} of {}{}", line, file,
                     record.empty() ? "" : fmt::format(" (record '{}')", record));
}

}  // namespace

void searching_batch(const Index& index, const Query& query, const PatternBatch& batch,
                     const std::function<void()>& search) {
  try {
    search();
  } catch (const core::ExpressionsTooLarge&) {
    throw;  // Trying each pattern would pay the cost that was refused.
  } catch (const UsageError&) {
    Query single = query;
    single.explain = {};
    const auto refusal_of = [&](const std::string& pattern) -> std::string {
      try {
        single.patterns = {pattern};
        std::ignore = index.count_hits(single, {.limit = 0});
        return {};
      } catch (const UsageError& error) {
        return error.what();
      }
    };
    // "A" is a valid pattern of every kind, so its refusal is due to the options or the index.
    if (!refusal_of("A").empty()) throw;
    for (std::size_t i = 0; i < batch.patterns.size(); ++i) {
      const std::string cause = refusal_of(batch.patterns[i]);
      if (cause.empty()) continue;
      if (batch.lines[i] == 0) break;
      throw InputError(pattern_at(batch.files[i], batch.lines[i], batch.names[i]) + ": " + cause);
    }
    throw;
  }
}

std::string decode_pattern(const Arguments& arguments, std::string written) {
  const std::string problem = decode_in_place(written, arguments.has("hex"));
  if (!problem.empty()) throw UsageError("a pattern " + problem);
  return written;
}

void require_one_source(const Arguments& arguments) {
  const std::size_t operands = arguments.operands().size() - 1;
  if (operands + arguments.all("pattern").size() + arguments.all("file").size() > 1) {
    arguments.refuse("locate takes one PATTERN, or one -f FILE of many");
  }
}

Patterns::Patterns(const Arguments& arguments, bool within_lines)
    : hex_(arguments.has("hex")),
      within_lines_(within_lines),
      paths_(arguments.all("file").begin(), arguments.all("file").end()) {
  const auto add = [&](std::span<const std::string> words) {
    for (const std::string& word : words) {
      const auto pieces = within_lines ? split(word, '\n') : std::vector<std::string_view>{word};
      for (const std::string_view piece : pieces) given_.push_back(decode(std::string(piece), 0));
    }
  };
  add(std::span(arguments.operands()).subspan(1));
  add(arguments.all("pattern"));
  if (given_.empty() && paths_.empty()) {
    arguments.refuse(
        fmt::format("{} needs a PATTERN after the INDEX, or -f FILE", arguments.command().name));
  }
  interactive_ = std::ranges::count(paths_, "-") > 0 && ::isatty(STDIN_FILENO) != 0;
}

Patterns::~Patterns() = default;

bool Patterns::next(PatternBatch& last, bool all) {
  PatternBatch batch;
  const std::size_t most = interactive_ ? 1 : kBatchPatterns;
  for (std::size_t bytes = 0; all || (batch.patterns.size() < most && bytes < kBatchBytes);) {
    if (next_given_ < given_.size()) {
      batch.patterns.push_back(given_[next_given_++]);
      batch.lines.push_back(0);
      batch.names.emplace_back();
      batch.files.emplace_back();
    } else if (!read_pattern(batch)) {
      break;
    }
    bytes += batch.patterns.back().size() + batch.names.back().size();
  }
  if (batch.patterns.empty()) return false;
  last = std::move(batch);
  return true;
}

bool Patterns::read_pattern(PatternBatch& batch) {
  while (file_ || next_path_ < paths_.size()) {
    if (!file_) {
      file_ = std::make_unique<io::PatternFile>(paths_[next_path_++],
                                                kMaxPatternBytes * (hex_ ? 3 : 1), say);
      paths_[next_path_ - 1] = file_->name();
    }
    // To skip an empty line would shift count's answers against the file's lines.
    std::uint64_t first_empty = 0;
    while (std::optional<io::PatternLine> line = file_->next()) {
      if (line->bytes.empty()) {
        if (!line->name.empty())
          refuse("has no sequence; remove that record", line->line, line->name);
        if (first_empty == 0) first_empty = line->line;
        continue;
      }
      if (first_empty != 0) refuse("is empty; remove that line", first_empty);
      batch.patterns.push_back(decode(std::move(line->bytes), line->line, line->name));
      batch.files.emplace_back(paths_[next_path_ - 1]);
      batch.lines.push_back(line->line);
      batch.crlf |= line->crlf;
      batch.names.push_back(std::move(line->name));
      return true;
    }
    if (first_empty == 1) refuse("is empty", first_empty);
    file_.reset();
  }
  return false;
}

PatternBatch Patterns::all() {
  PatternBatch batch;
  next(batch, /*all=*/true);
  return batch;
}

std::string Patterns::decode(std::string written, std::uint64_t line,
                             std::string_view record) const {
  if (const std::string problem = decode_in_place(written, hex_); !problem.empty())
    refuse(problem, line, record);
  if (within_lines_ && written.find('\n') != std::string::npos) {
    refuse("holds a newline, which no line does; use 'psidex locate'", line);
  }
  return written;
}

void Patterns::refuse(std::string_view problem, std::uint64_t line, std::string_view record) const {
  if (line == 0) throw UsageError(fmt::format("a pattern {}", problem));
  throw InputError(fmt::format("{} {}", pattern_at(file_->name(), line, record), problem));
}

}  // namespace psidex::cli
