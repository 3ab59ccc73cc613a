#include <string_view>

#include "core/index/selection/condition.hpp"
#include "fuzz_input.hpp"
#include "psidex/error.hpp"

// The input is a condition of --where, a newline, and kept fields as a damaged index may hold them.

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace psidex;
  const std::string_view input = io::as_text({data, size});
  const std::string_view text = input.substr(0, input.find('\n'));
  const std::string_view fields = input.substr(std::min(text.size() + 1, input.size()));
  std::size_t elements = 0;
  for (core::MemberReader members(fields); members.next();) {
    core::ElementReader reader({members.value(), true});
    for (core::FieldElement element; reader.next(element);) {
      fuzz::insist(++elements <= fields.size());
      const auto number = core::Decimal::parse(element.text);
      fuzz::insist(!number || std::is_eq(number->compare(*number)));
    }
  }
  try {
    std::size_t glob_bytes = 0;
    const core::Condition condition(text.substr(0, 200), glob_bytes);
    static_cast<void>(condition.accepts({core::member_of(fields, condition.field()), true}));
  } catch (const UsageError&) {
    return 0;
  }
  return 0;
}
