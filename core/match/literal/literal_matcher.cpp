#include <fmt/format.h>

#include <cstring>
#include <list>

#include "core/base/unicode.hpp"
#include "core/match/matchers.hpp"
#include "core/match/regex/characters.hpp"
#include "core/search/string_search.hpp"
#include "io/utf8.hpp"

namespace psidex::core {
namespace {

/// A scan compares the whole string at each place where it may start, so long ones are not scanned.
constexpr std::size_t kMaxScannedLiteralBytes = 64;
/// A longer string holds more memory, in its folded copy and in the rows that it compares.
constexpr std::size_t kLiteralBytesPerStep = 64;

std::vector<std::string> normal_forms(const Literal& literal) {
  std::vector<std::string> texts;
  if (literal.normalize) texts = other_normal_forms(literal.text);
  texts.emplace_back(literal.text);
  return texts;
}

class LiteralMatcher final : public Matcher {
 public:
  LiteralMatcher(const SearchSite& site, const Literal& literal, Goal goal, Characters& characters,
                 const BoundaryVerifier& boundaries)
      : literal_(literal),
        folded_(site.shard.folded()),
        goal_(goal),
        characters_(characters),
        boundaries_(boundaries) {
    if (!literal.has_unicode_variants) {
      string_search_.emplace(site, literal.text, literal.ignore_case, goal);
      return;
    }
    make_forms();
    for (const ClassSequence& form : forms_) variant_searches_.emplace_back(site, form).advance();
  }

  Lookup take_lookup() override {
    Lookup lookup{.can_scan = literal_.text.size() <= kMaxScannedLiteralBytes,
                  .plain = literal_.has_unicode_variants ? "" : literal_.text};
    if (string_search_) lookup.candidates = std::move(string_search_->found());
    for (const VariantSearch& search : variant_searches_) {
      for (const auto [rows, length] : search.intervals()) {
        lookup.candidates.add({rows, 0, static_cast<std::uint32_t>(length)}, goal_);
      }
    }
    return lookup;
  }

  void prepare_scan() override { make_forms(); }

  void verify(const CandidateBatch& batch, HitCollector& collector) const override {
    batch.is_scan ? scan(batch, collector) : boundaries_.verify(batch, collector);
  }

  std::string describe(bool scans, std::uint64_t candidates) const override {
    if (!scans) return "looked up the string";
    return fmt::format("the string occurs {} times, and a scan is quicker than visiting each",
                       candidates);
  }

  std::size_t width() const override {
    return (literal_.ignore_case ? 4 : 1) + literal_.text.size() / kLiteralBytesPerStep;
  }

 private:
  /// Makes a class sequence of each distinct normal form.
  void make_forms() {
    if (!forms_.empty()) return;
    for (const std::string& text : normal_forms(literal_)) {
      ClassSequence form;
      if (literal_.ignore_case && literal_.has_unicode_variants) {
        form = characters_.in_any_case(text);
      } else {
        for (const std::uint8_t byte : io::as_bytes(text)) {
          form.push_back(byte_class(byte, literal_.ignore_case || folded_));
        }
      }
      const auto equals_form = [&](const ClassSequence& other) {
        return std::ranges::equal(form, other, [](auto* a, auto* b) { return *a == *b; });
      };
      if (std::ranges::none_of(forms_, equals_form)) forms_.push_back(std::move(form));
    }
  }

  void scan(const CandidateBatch& batch, HitCollector& collector) const {
    const bool is_plain = !literal_.ignore_case && !literal_.has_unicode_variants && !folded_;
    std::array<bool, 256> may_start{};
    std::uint64_t longest = 0;
    for (const ClassSequence& form : forms_) {
      for (const std::string& bytes : *form.front()) may_start[io::as_bytes(bytes).front()] = true;
      longest = std::max<std::uint64_t>(longest, form.size() * kMaxCharacterBytes);
    }
    for (std::size_t i = 0; i < batch.candidates.size(); ++i) {
      const Hit& range = batch.range_at(i);
      const auto [document, offset] = range.place;
      const std::string text = batch.cursor.text(
          document, offset,
          std::min(range.length + longest, batch.cursor.length(document) - offset));
      for (std::size_t at = 0; at < range.length; ++at) {
        if (is_plain) {
          const void* next =
              ::memmem(&text[at], text.size() - at, literal_.text.data(), literal_.text.size());
          at = next != nullptr ? static_cast<const char*>(next) - text.data() : text.size();
          if (at >= range.length) break;
        }
        if (!may_start[static_cast<std::uint8_t>(text[at])]) continue;
        for (const ClassSequence& form : forms_) {
          const Hit hit{{document, offset + at},
                        variant_length(form, std::string_view(text).substr(at))};
          if (hit.length > 0 && boundaries_.accepts(batch.cursor, hit)) collector.take(hit);
        }
      }
    }
  }

  Literal literal_;
  bool folded_;
  Goal goal_;
  Characters& characters_;
  const BoundaryVerifier& boundaries_;
  std::optional<StringSearch> string_search_;
  std::vector<ClassSequence> forms_;
  std::list<VariantSearch> variant_searches_;
};

}  // namespace

std::uint64_t longest_variant(const Literal& literal) {
  std::uint64_t longest = 0;
  for (const std::string& text : normal_forms(literal)) {
    const auto continuations =
        literal.ignore_case ? std::ranges::count_if(text, io::is_utf8_continuation) : 0;
    longest = std::max(longest, (text.size() - continuations) * kMaxCharacterBytes);
  }
  return longest;
}

std::unique_ptr<Matcher> match_literal(const SearchSite& site, const Literal& literal, Goal goal,
                                       Characters& characters, const BoundaryVerifier& boundaries) {
  return std::make_unique<LiteralMatcher>(site, literal, goal, characters, boundaries);
}

}  // namespace psidex::core
