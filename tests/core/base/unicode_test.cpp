#include "core/base/unicode.hpp"

#include <gtest/gtest.h>

#include <set>

namespace psidex::core {
namespace {

std::set<std::string> with_other_forms(const std::string& text) {
  const std::vector<std::string> others = other_normal_forms(text);
  std::set<std::string> forms(others.begin(), others.end());
  EXPECT_TRUE(forms.insert(text).second && forms.size() == others.size() + 1);
  return forms;
}

TEST(NormalForms, EachFormLeadsToTheOther) {
  const std::set<std::string> words[] = {
      {"caf\u00e9", "cafe\u0301"},
      {"\ud55c", "\u1112\u1161\u11ab"},
      {"\u1ec7", "e\u0323\u0302"},
      // NFC leaves this musical note apart.
      {"\u00e9\U0001d157\U0001d165", "e\u0301\U0001d157\U0001d165"}};
  for (const std::set<std::string>& forms : words) {
    for (const std::string& form : forms) EXPECT_EQ(with_other_forms(form), forms) << form;
  }
  EXPECT_TRUE(other_normal_forms("caf\u00e9\xff").empty());
}

TEST(NormalForms, ALongRunOfMarksIsOrderedByClassAlone) {
  std::string above;
  std::string below;
  for (int copy = 0; copy < 10000; ++copy) {
    above += "\u0301\u0300";
    below += "\u0317\u0316";
  }
  EXPECT_TRUE(other_normal_forms("x" + above + below + "y") ==
              std::vector{"x" + below + above + "y"});
}

}  // namespace
}  // namespace psidex::core
