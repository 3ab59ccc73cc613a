#include "tools/query/patterns.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <utility>

#include "core/match/regex/size.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {
namespace {

/// The more patterns a batch has, the more of its steps share a page.
constexpr std::size_t kBatchPatterns = 131072;
constexpr std::size_t kBatchBytes = std::size_t{4} << 20;

/// Such as "the pattern on line 3 of primers.fa (record 'p2') is empty".
std::string describe_pattern(const PatternOrigin& origin, std::string_view problem) {
  const std::string record =
      origin.record.empty() ? "" : fmt::format(" (record '{}')", origin.record);
  return fmt::format("the pattern on line {} of {}{}{}", origin.line, origin.file, record, problem);
}

[[noreturn]] void refuse_pattern(const PatternOrigin& origin, std::string_view problem) {
  throw InputError(describe_pattern(origin, problem) + "; --skip-bad-records goes on without it");
}

/// Calls `refused` with the number and the cause for each pattern that the index refuses, in order.
void find_refused(const Index& index, Query query, std::span<const std::string> patterns,
                  const std::function<void(std::size_t, const std::string&)>& refused) {
  query.explain = {};
  const auto refusal_of = [&](std::span<const std::string> some) -> std::string {
    try {
      query.patterns.assign(some.begin(), some.end());
      std::ignore = index.count_hits(query, {.limit = 0});
      return {};
    } catch (const core::ExpressionsTooLarge&) {
      throw;  // Trying each pattern would pay the cost that was refused.
    } catch (const UsageError& error) {
      return error.what();
    }
  };
  // "A" is a valid pattern of every kind, so its refusal is due to the options or the index.
  if (!refusal_of(std::array{std::string("A")}).empty()) return;
  const auto bisect = [&](const auto& self, std::size_t first, std::size_t end) -> void {
    const std::string cause = refusal_of(patterns.subspan(first, end - first));
    if (cause.empty()) return;
    if (end - first == 1) return refused(first, cause);
    self(self, first, (first + end) / 2);
    self(self, (first + end) / 2, end);
  };
  if (!patterns.empty()) bisect(bisect, 0, patterns.size());
}

}  // namespace

void searching_batch(const Index& index, const Query& query, const PatternBatch& batch,
                     const std::function<void()>& search) {
  try {
    search();
  } catch (const core::ExpressionsTooLarge&) {
    throw;
  } catch (const UsageError&) {
    find_refused(index, query, batch.patterns, [&](std::size_t number, const std::string& cause) {
      if (batch.origins[number].line == 0) throw UsageError(cause);
      refuse_pattern(batch.origins[number], ": " + cause);
    });
    throw;
  }
}

Patterns::Patterns(const Request& request, const Index* index)
    : request_(request),
      index_(index),
      paths_(request.pattern_files),
      interactive_(std::ranges::count(paths_, "-") > 0 && ::isatty(STDIN_FILENO) != 0) {}

bool Patterns::next(PatternBatch& last, bool all) {
  PatternBatch batch;
  const std::size_t most = interactive_ ? 1 : kBatchPatterns;
  bool is_at_end = false;
  for (std::size_t bytes = 0; all || (batch.patterns.size() < most && bytes < kBatchBytes);) {
    if (next_given_ < request_.query.patterns.size()) {
      batch.patterns.push_back(request_.query.patterns[next_given_++]);
      batch.origins.emplace_back();
    } else if (!read_pattern(batch)) {
      is_at_end = true;
      break;
    }
    bytes += batch.patterns.back().size() + batch.origins.back().record.size();
  }
  if (index_ != nullptr && request_.build.input.skip_bad_records) screen(batch);
  if (is_at_end && skipped_ > 0) {
    warn(fmt::format("left out {} (first: {}); --json tells each answer's line",
                     format_count(std::exchange(skipped_, 0), "bad pattern"), first_skipped_));
  }
  if (batch.patterns.empty()) return !is_at_end && next(last, all);
  last = std::move(batch);
  return true;
}

void Patterns::reject(const PatternOrigin& origin, std::string_view problem) {
  if (!request_.build.input.skip_bad_records) refuse_pattern(origin, problem);
  if (skipped_++ > 0) return;
  first_skipped_ = describe_pattern(origin, problem.substr(0, problem.find(';')));
}

void Patterns::screen(PatternBatch& batch) {
  std::vector<bool> is_bad(batch.patterns.size());
  find_refused(*index_, request_.query, batch.patterns,
               [&](std::size_t number, const std::string& cause) {
                 is_bad[number] = batch.origins[number].line != 0;
                 if (is_bad[number]) reject(batch.origins[number], ": " + cause);
               });
  PatternBatch good{.crlf = batch.crlf};
  for (std::size_t number = 0; number < is_bad.size(); ++number) {
    if (is_bad[number]) continue;
    good.patterns.push_back(std::move(batch.patterns[number]));
    good.origins.push_back(std::move(batch.origins[number]));
  }
  batch = std::move(good);
}

bool Patterns::read_pattern(PatternBatch& batch) {
  while (file_ || next_path_ < paths_.size()) {
    if (!file_) {
      file_ = std::make_unique<io::PatternFile>(paths_[next_path_++],
                                                kMaxPatternBytes * (request_.hex ? 3 : 1), say,
                                                request_.build.input.skip_bad_records);
      paths_[next_path_ - 1] = file_->name();
    }
    const std::string_view file = paths_[next_path_ - 1];
    // Skipping an empty line would shift the answers of count against the file's lines.
    std::uint64_t first_empty = 0;
    std::uint64_t empty_lines = 0;
    while (std::optional<io::PatternLine> line = file_->next()) {
      PatternOrigin origin{file, line->line, std::move(line->name)};
      if (line->bytes.empty()) {
        if (!origin.record.empty()) {
          reject(origin, " has no sequence; remove that record");
        } else if (empty_lines++ == 0) {
          first_empty = line->line;
        }
        continue;
      }
      for (; empty_lines > 0; --empty_lines) {
        reject({file, first_empty++}, " is empty; remove that line");
      }
      const std::string problem = decode_pattern(line->bytes, request_);
      if (!problem.empty()) {
        reject(origin, ' ' + problem);
        continue;
      }
      batch.patterns.push_back(std::move(line->bytes));
      batch.origins.push_back(std::move(origin));
      batch.crlf |= line->crlf;
      return true;
    }
    if (empty_lines > 0 && first_empty == 1) reject({file, first_empty}, " is empty");
    file_.reset();
  }
  return false;
}

}  // namespace psidex::cli
