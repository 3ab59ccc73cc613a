#include "core/match/regex/regex_engine.hpp"

#include <re2/re2.h>

#include <algorithm>
#include <cstring>

#include "psidex/error.hpp"

namespace psidex::core {
namespace {

constexpr std::int64_t kRe2Memory = std::int64_t{64} << 20;
/// Bytes times instructions for one call of RE2: a few tenths of a second at worst.
constexpr std::size_t kStepsPerSlice = std::size_t{1} << 26;
constexpr std::size_t kLeastSliceBytes = 256;
/// How far from a slice's end a newline is looked for. Each match in a long line pays for the look.
constexpr std::size_t kNewlineSearchBytes = 8192;

RE2::Options re2_options(std::int64_t memory) {
  RE2::Options options(RE2::Quiet);
  options.set_max_mem(memory);
  options.set_never_nl(true);
  options.set_never_capture(true);
  return options;
}

[[noreturn]] void refuse_expression(const RE2& re) {
  throw UsageError("bad regular expression: " + re.error());
}

std::unique_ptr<RE2> compile_re2(const std::string& expression, MatchKind kind) {
  RE2::Options options = re2_options(kRe2Memory);
  options.set_longest_match(kind == MatchKind::kLongestAnchored);
  auto re = std::make_unique<RE2>(guard_case_pairs(expression), options);
  if (!re->ok()) refuse_expression(*re);
  return re;
}

}  // namespace

void check_syntax(const std::string& expression) {
  // With memory for no instruction, RE2 gives up right after parsing.
  const RE2 re(expression, re2_options(16));
  if (!re.ok() && re.error_code() != RE2::ErrorPatternTooLarge) refuse_expression(re);
}

RegexEngine::RegexEngine(std::string expression, std::uint64_t longest_match, const Stop& stop)
    : expression_(std::move(expression)),
      longest_match_(longest_match),
      stop_(stop),
      first_re2_(compile_re2(expression_, MatchKind::kLeftmostFirst)) {
  if (stop.cancel == nullptr && stop.deadline == Stop{}.deadline) return;
  slice_bytes_ = std::max(kStepsPerSlice / first_re2_->ProgramSize(), kLeastSliceBytes);
}

RegexEngine::~RegexEngine() = default;

std::optional<TextRange> RegexEngine::first(std::string_view text, std::size_t from,
                                            std::size_t end) const {
  constexpr MatchKind kKind = MatchKind::kLeftmostFirst;
  if (from > end) return std::nullopt;
  while (end - from > slice_bytes_) {
    std::size_t slice_end = from + slice_bytes_;
    std::size_t last_start = 0;  // No match that starts by here crosses the slice's end.
    const std::size_t tail = std::min(slice_bytes_, kNewlineSearchBytes);
    if (longest_match_ <= slice_bytes_ / 2) {
      last_start = slice_end - longest_match_;
    } else if (const void* newline = ::memrchr(&text[slice_end - tail], '\n', tail)) {
      last_start = slice_end = static_cast<const char*>(newline) - text.data();
    } else {
      return with_lazy_dfa(text, {from, end}, kKind);
    }
    const std::optional<TextRange> match = with_re2(text, {from, slice_end}, kKind);
    if (match && match->begin <= last_start) return match;
    from = last_start + 1;
  }
  return with_re2(text, {from, end}, kKind);
}

std::optional<TextRange> RegexEngine::longest(std::string_view text, std::size_t from,
                                              std::size_t end) const {
  constexpr MatchKind kKind = MatchKind::kLongestAnchored;
  const TextRange range{from, from + std::min<std::uint64_t>(end - from, longest_match_)};
  if (range.end - from > slice_bytes_) return with_lazy_dfa(text, range, kKind);
  std::call_once(longest_compiled_, [&] { longest_re2_ = compile_re2(expression_, kKind); });
  return with_re2(text, range, kKind);
}

std::optional<TextRange> RegexEngine::with_re2(std::string_view text, TextRange range,
                                               MatchKind kind) const {
  stop_.check();
  const bool anchored = kind == MatchKind::kLongestAnchored;
  re2::StringPiece found;
  if (!(anchored ? longest_re2_ : first_re2_)
           ->Match({text.data(), text.size()}, range.begin, range.end,
                   anchored ? RE2::ANCHOR_START : RE2::UNANCHORED, &found, 1)) {
    return std::nullopt;
  }
  const auto begin = static_cast<std::size_t>(found.data() - text.data());
  return TextRange{begin, begin + found.size()};
}

std::optional<TextRange> RegexEngine::with_lazy_dfa(std::string_view text, TextRange range,
                                                    MatchKind kind) const {
  std::unique_ptr<LazyDfa> dfa;
  if (const std::lock_guard lock(idle_mutex_); !idle_dfas_.empty()) {
    dfa = std::move(idle_dfas_.back());
    idle_dfas_.pop_back();
  }
  if (!dfa) dfa = std::make_unique<LazyDfa>(expression_, stop_);
  const std::optional<TextRange> match = dfa->find(text, range, kind);
  const std::lock_guard lock(idle_mutex_);
  idle_dfas_.push_back(std::move(dfa));
  return match;
}

}  // namespace psidex::core
