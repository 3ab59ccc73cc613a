#include "tools/query/patterns.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "core/match/regex/size.hpp"
#include "io/input/pattern_file.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kBatchPatterns = 32768;
constexpr std::size_t kBatchBytes = std::size_t{4} << 20;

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

Patterns::Patterns(const Request& request)
    : request_(request),
      paths_(request.pattern_files),
      interactive_(std::ranges::count(paths_, "-") > 0 && ::isatty(STDIN_FILENO) != 0) {}

Patterns::~Patterns() = default;

bool Patterns::next(PatternBatch& last, bool all) {
  PatternBatch batch;
  const std::size_t most = interactive_ ? 1 : kBatchPatterns;
  for (std::size_t bytes = 0; all || (batch.patterns.size() < most && bytes < kBatchBytes);) {
    if (next_given_ < request_.query.patterns.size()) {
      batch.patterns.push_back(request_.query.patterns[next_given_++]);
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
                                                kMaxPatternBytes * (request_.hex ? 3 : 1), say);
      paths_[next_path_ - 1] = file_->name();
    }
    // Skipping an empty line would shift the answers of count against the file's lines.
    std::uint64_t first_empty = 0;
    while (std::optional<io::PatternLine> line = file_->next()) {
      if (line->bytes.empty()) {
        if (!line->name.empty())
          refuse("has no sequence; remove that record", line->line, line->name);
        if (first_empty == 0) first_empty = line->line;
        continue;
      }
      if (first_empty != 0) refuse("is empty; remove that line", first_empty);
      const std::string problem = decode_pattern(line->bytes, request_);
      if (!problem.empty()) refuse(problem, line->line, line->name);
      batch.patterns.push_back(std::move(line->bytes));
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

void Patterns::refuse(std::string_view problem, std::uint64_t line, std::string_view record) const {
  throw InputError(fmt::format("{} {}", pattern_at(file_->name(), line, record), problem));
}

}  // namespace psidex::cli
