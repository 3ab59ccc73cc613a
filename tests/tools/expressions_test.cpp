#include <fmt/format.h>
#include <gtest/gtest.h>

#include "support/texts.hpp"
#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

/// Holds `i`, an index of the tree t/.
const Shell& expression_cases() {
  static const Shell shell;
  [[maybe_unused]] static const bool built = [] {
    shell.write("t/words", "über alles\ndarüber\ncafé\nAlpha\nalpha\nword9999\n");
    shell.write("t/crlf", "red\r\ngreen;\r\nblue\r\n");
    shell.write("t/Übung", std::string(100, 'q'));
    shell.write("t/" + periodic_text(2 * 60, "d/") + "café.txt", "");
    shell.ok("psidex build i t --memory 32M");
    return true;
  }();
  return shell;
}

std::string repeated_text(const std::string& text, std::size_t times) {
  return periodic_text(text.size() * times, text);
}

/// Caps on memory and processor time that a refusal stays far below. Sanitizers reserve terabytes.
std::string under_caps(const std::string& command) {
  return "ldd \"$(command -v psidex)\" | grep -q 'san\\.so' || "
         "grep -qa '__[at]san_init' \"$(command -v psidex)\" || ulimit -d 102400 -t 10; " +
         command;
}

TEST(ExpressionNotes, TellThatWordOperatorsAreAscii) {
  const Shell& shell = expression_cases();
  for (const char* expression : {R"(\büber)", R"(café\b)", R"(\w+é)", R"(é\B)", R"(\b(x|über))",
                                 R"((é|x)y?\b)", R"(\b[а-я]+)", R"(\b\x{fc}ber)", R"(\b\pL)"}) {
    EXPECT_TRUE(
        contains(shell.run(fmt::format("psidex grep i -E '{}'", expression)).err, "only ASCII"))
        << expression;
  }
  for (const char* expression : {R"(\bcafé)", R"(é|\bx)", R"(über \w+)", R"(\\büber)"}) {
    EXPECT_EQ(shell.run(fmt::format("psidex grep i -E '{}'", expression)).err, "") << expression;
  }
  EXPECT_TRUE(contains(shell.run(R"(psidex grep i -E '\b{start}caf')").err, "literal text"));
  EXPECT_EQ(shell.ok("psidex grep i -hwE über"), "1:über alles\n");
  EXPECT_EQ(shell.ok(R"(psidex grep i -hoE 'caf\pL')"), "3:café\n");
}

TEST(ExpressionNotes, NameCrlfWhereItHelps) {
  const Shell& shell = expression_cases();
  for (const std::string query : {"grep i -E ';$'", "grep i -x red", "count i -xE 'b.*e'"}) {
    const Outcome plain = shell.run("psidex " + query);
    EXPECT_EQ(plain.code, 1);
    EXPECT_TRUE(contains(plain.err, "--crlf")) << query;
    const Outcome advised = shell.run("psidex " + query + " --crlf");
    EXPECT_EQ(advised.code, 0) << query;
    EXPECT_EQ(advised.err, "");
  }
  for (const std::string query : {"-E 'x\\$'", "-x alpha", "-x purple --crlf"}) {
    EXPECT_EQ(shell.run("psidex grep i " + query).err, "") << query;
  }
}

TEST(SmartCase, NeedsALiteral) {
  const Shell& shell = expression_cases();
  EXPECT_EQ(shell.ok(R"(psidex count i -SE '^[[:upper:]]' '^\p{Lu}' '^\x41' '^\x61' '^[a-a]')"),
            "1\n1\n1\n2\n2\n");
}

TEST(ExpressionSize, IsRefusedBeforeItIsPaid) {
  const Shell& shell = expression_cases();
  for (const std::string& expression :
       {repeated_text("\\pL", 100'000), std::string("\\pL{1000}\\pL{900}"),
        "[" + repeated_text("\\pL", 100'000) + "]", repeated_text("\\pL{0}", 100'000),
        repeated_text(".", 1'000'000), repeated_text("a?", 400'000), repeated_text("x{1000}", 2000),
        "é" + repeated_text("|", 1'000'000), "(?i)" + repeated_text("[é-内]", 100'000),
        repeated_text("(", 200'000) + repeated_text("a.)", 200'000)}) {
    shell.write("large", expression);
    shell.expect_refusal(under_caps("psidex count i -Ef large"), "too large");
  }
  shell.write("large", repeated_text("\\pL{500}\n", 500));
  shell.expect_refusal(under_caps("psidex count i -Ef large"), "too large");
  shell.write("large", repeated_text("\\pL\n", 100'000));
  shell.expect_refusal(under_caps("psidex grep i -Ef large"), "too large");
  shell.write("large", "\\pL{800}\n(\n");
  shell.expect_refusal(under_caps("psidex grep i -Ef large"), "missing )");
}

TEST(ExpressionSize, LeavesRoomForOrdinaryLargeInput) {
  const Shell& shell = expression_cases();
  EXPECT_EQ(shell.ok("psidex count i -E '\\pL{100}'"), "1\n");
  EXPECT_EQ(shell.ok("seq -f 'word%04g' -s '|' 0 9999 | psidex count i -Ef -"), "1\n");
  EXPECT_EQ(shell.ok("seq -f 'w.rd%04g\\s*' 0 9999 | psidex grep i -hiEf -"), "6:word9999\n");
}

TEST(GlobCost, IsBounded) {
  const Shell& shell = expression_cases();
  const std::string many = "psidex list i -g '" + repeated_text("**/d/", 30);
  EXPECT_EQ(shell.ok(under_caps(many + "caf?.txt' | wc -l")), "1\n");
  EXPECT_EQ(shell.run(under_caps(many + "x'")).code, 1);
  shell.expect_refusal(
      under_caps("psidex list i -g '" + repeated_text("{a,b}", 8) + std::string(50'000, 'a') + "'"),
      "over the limit of 1 MiB");
}

TEST(GlobCharacters, AreUtf8InEveryLocale) {
  const Shell& shell = expression_cases();
  for (const std::string locale : {"C", "C.UTF-8"}) {
    EXPECT_EQ(shell.ok("LC_ALL=" + locale + " psidex list i -g '[ÜX]bung*' | cut -f1"),
              "t/Übung\n");
  }
  shell.ok("psidex build some t --include '?bung' --memory 32M");
  EXPECT_EQ(shell.ok("psidex list some | cut -f1"), "t/Übung\n");
}

}  // namespace
}  // namespace psidex::test
