// Whatever the planner makes of an expression, its hits are those of RE2 on every line.

#include "core/match/regex/size.hpp"
#include "fuzz_input.hpp"
#include "support/indexes.hpp"
#include "support/query_oracle.hpp"

namespace psidex::fuzz {
namespace {

const test::Documents& regex_documents() {
  static const test::Documents documents = {
      "abc ABC aab\nk K \u212a s \u017f\n\n(a|b)*[c]{2,} a{,1} a{01} \\Q:]-^$.\n0123 x_y\tz", "",
      "é e\u0301 σςΣ 内核 \xff\x80 bca\nabababab\n", std::string("a\0b\r\n", 5)};
  return documents;
}

const Index& regex_index(bool counts) {
  static const test::InputFiles inputs(regex_documents());
  static test::MemoryFiles files;
  const auto build = [](const char* variant) {
    const test::Site site{files, test::MemoryFiles::kRoot / variant};
    site.build(inputs.paths(), test::variant(variant));
    return site.open();
  };
  static const Index with_counter = build("fast");
  static const Index without = build("no_count");
  return counts ? with_counter : without;
}

void check_expression(std::uint8_t flags, const std::string& expression) {
  const Query query{.patterns = {expression},
                    .regex = true,
                    .ignore_case = (flags & 1) != 0,
                    .whole_words = (flags & 2) != 0,
                    .whole_lines = (flags & 4) != 0};
  // An expression too large for the oracle's default budget may be either answered or refused.
  const auto expected = test::regex_hits(regex_documents(), expression, query);
  try {
    const std::vector<Hit> hits =
        test::hits_of(regex_index((flags & 8) == 0), query, {.threads = 1});
    insist(!expected || hits == *expected);
  } catch (const UsageError&) {
    insist(!expected || core::expression_size(expression, true) > core::kMaxExpressionSize / 2);
  }
}

}  // namespace
}  // namespace psidex::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  constexpr std::size_t kMaxBytes = 200;
  if (size >= 2 && size <= kMaxBytes)
    psidex::fuzz::check_expression(*data, {data + 1, data + size});
  return 0;
}
