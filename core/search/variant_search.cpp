#include "core/search/variant_search.hpp"

#include <algorithm>

#include "core/search/pattern.hpp"

namespace psidex::core {

const CharClass* byte_class(std::uint8_t byte, bool either_case) {
  // Each byte alone, and then each letter with its other case.
  static const std::vector<CharClass> classes = [] {
    std::vector<CharClass> all;
    all.reserve(256 + 26);
    for (int each = 0; each < 256; ++each) all.push_back({{static_cast<char>(each)}});
    for (char each = 'A'; each <= 'Z'; ++each) {
      all.push_back({{each}, {static_cast<char>(each | kCaseBit)}});
    }
    return all;
  }();
  return &classes[either_case && is_letter(byte) ? 256 + (byte | kCaseBit) - 'a' : byte];
}

const CharClass* line_end_class() {
  static const CharClass newline = {"\n"};
  return &newline;
}

std::size_t variant_length(const ClassSequence& sequence, std::string_view text) {
  std::size_t length = 0;
  for (const CharClass* members : sequence) {
    const auto found = std::ranges::find_if(
        *members, [&](const std::string& bytes) { return text.substr(length).starts_with(bytes); });
    if (found == members->end()) return 0;
    length += found->size();
  }
  return length;
}

std::span<const CharClass* const> VariantSearch::passed() const {
  return grows_leftward(shard_) ? classes_.last(passed_) : classes_.first(passed_);
}

void VariantSearch::advance() {
  while (pending_ == 0) {
    const std::size_t next = grows_leftward(shard_) ? classes_.size() - 1 - passed_ : passed_;
    const CharClass* const members = passed_ < classes_.size() ? classes_[next] : nullptr;
    if (!wants(members) || members == nullptr) return;
    const bool ends_line = members == line_end_class();
    for (const Interval& interval : intervals_) {
      for (const std::string& member : *members) {
        if (within_line_ && !ends_line && member.front() == '\n') continue;
        scheduler_.add({this, interval, io::as_bytes(member)});
        ++pending_;
      }
    }
    intervals_.clear();
    // The separators sort first, so their rows need no search.
    if (ends_line) intervals_.push_back({{0, shard_.shape().documents}, 1});
    rows_before_ = std::exchange(rows_, ends_line ? shard_.shape().documents : 0);
    ++passed_;
  }
}

void VariantSearch::resume(const SearchStep& step, std::span<const Extension> extensions,
                           std::uint64_t length) {
  if (!extensions.empty()) {
    const Interval longer{extensions.front().rows, length};
    // Backward search takes a character of several bytes in several steps.
    const std::size_t rest = step.bytes.size() - (length - step.interval.length);
    if (rest > 0) return scheduler_.add({this, longer, step.bytes.first(rest)});
    intervals_.push_back(longer);
    rows_ += longer.rows.size();
    require_no_more_rows(shard_, rows_, rows_before_);
  }
  if (--pending_ == 0) advance();
}

}  // namespace psidex::core
