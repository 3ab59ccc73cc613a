#include "tools/query/patterns.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "core/match/regex/size.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {
namespace {

/// The more patterns a batch has, the more of its steps share a page.
constexpr std::size_t kBatchPatterns = 131072;
constexpr std::size_t kBatchBytes = std::size_t{4} << 20;

/// Throws an InputError such as "the pattern on line 3 of primers.fa (record 'p2') is empty".
[[noreturn]] void refuse_pattern(const PatternOrigin& origin, std::string_view problem) {
  const std::string record =
      origin.record.empty() ? "" : fmt::format(" (record '{}')", origin.record);
  throw InputError(
      fmt::format("the pattern on line {} of {}{}{}", origin.line, origin.file, record, problem));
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
      if (batch.origins[i].line == 0) break;
      refuse_pattern(batch.origins[i], ": " + cause);
    }
    throw;
  }
}

Patterns::Patterns(const Request& request)
    : request_(request),
      paths_(request.pattern_files),
      interactive_(std::ranges::count(paths_, "-") > 0 && ::isatty(STDIN_FILENO) != 0) {}

bool Patterns::next(PatternBatch& last, bool all) {
  PatternBatch batch;
  const std::size_t most = interactive_ ? 1 : kBatchPatterns;
  for (std::size_t bytes = 0; all || (batch.patterns.size() < most && bytes < kBatchBytes);) {
    if (next_given_ < request_.query.patterns.size()) {
      batch.patterns.push_back(request_.query.patterns[next_given_++]);
      batch.origins.emplace_back();
    } else if (!read_pattern(batch)) {
      break;
    }
    bytes += batch.patterns.back().size() + batch.origins.back().record.size();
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
    const std::string_view file = paths_[next_path_ - 1];
    // Skipping an empty line would shift the answers of count against the file's lines.
    std::uint64_t first_empty = 0;
    while (std::optional<io::PatternLine> line = file_->next()) {
      PatternOrigin origin{file, line->line, std::move(line->name)};
      if (line->bytes.empty()) {
        if (!origin.record.empty()) refuse_pattern(origin, " has no sequence; remove that record");
        if (first_empty == 0) first_empty = line->line;
        continue;
      }
      if (first_empty != 0) refuse_pattern({file, first_empty}, " is empty; remove that line");
      const std::string problem = decode_pattern(line->bytes, request_);
      if (!problem.empty()) refuse_pattern(origin, ' ' + problem);
      batch.patterns.push_back(std::move(line->bytes));
      batch.origins.push_back(std::move(origin));
      batch.crlf |= line->crlf;
      return true;
    }
    if (first_empty == 1) refuse_pattern({file, first_empty}, " is empty");
    file_.reset();
  }
  return false;
}

}  // namespace psidex::cli
