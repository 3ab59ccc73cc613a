#include "core/index/selection/name_globs.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "psidex/error.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMaxGlobAlternatives = 1024;
/// For all globs of a query together, with their braces written out.
constexpr std::size_t kMaxGlobBytes = std::size_t{1} << 20;

/// The offsets of the braces and commas of the first {a,b} in `glob`. Empty if it has none.
std::vector<std::size_t> first_braces(const std::string& glob) {
  std::vector<std::size_t> marks;
  const std::size_t last_bracket = glob.rfind(']');
  for (std::size_t at = 0; at < glob.size(); ++at) {
    if (glob[at] == '\\') {
      ++at;
    } else if (glob[at] == '[' && last_bracket != std::string::npos && at + 2 <= last_bracket) {
      at = glob.find(']', at + 2);
    } else if (glob[at] == '{') {
      marks = {at};
    } else if (glob[at] == ',' && !marks.empty()) {
      marks.push_back(at);
    } else if (glob[at] == '}' && marks.size() > 1) {
      marks.push_back(at);
      return marks;
    }
  }
  return {};
}

}  // namespace

std::vector<std::string> expand_braces(const std::string& glob, std::size_t& bytes) {
  if (glob.empty()) throw UsageError("a glob is empty");
  std::vector<std::string> open;
  const auto add = [&](std::string text) {
    bytes += text.size();
    if (bytes > kMaxGlobBytes) {
      throw UsageError(
          fmt::format("the globs are over the limit of {} MiB, with their braces written out",
                      kMaxGlobBytes >> 20));
    }
    open.push_back(std::move(text));
  };
  add(glob);
  std::vector<std::string> expanded;
  for (std::size_t made = 0; !open.empty();) {
    std::string next = std::move(open.back());
    open.pop_back();
    const std::vector<std::size_t> marks = first_braces(next);
    if (marks.empty()) {
      expanded.push_back(std::move(next));
      continue;
    }
    made += marks.size() - 1;
    if (made > kMaxGlobAlternatives) {
      throw UsageError("the glob " + glob + " has too many alternatives");
    }
    bytes -= next.size();
    for (std::size_t i = 1; i < marks.size(); ++i) {
      add(next.substr(0, marks.front()) +
          next.substr(marks[i - 1] + 1, marks[i] - marks[i - 1] - 1) +
          next.substr(marks.back() + 1));
    }
  }
  return expanded;
}

NameGlobs::NameGlobs(std::span<const std::string> globs) {
  std::size_t bytes = 0;
  for (const std::string& glob : globs) {
    const bool negated = glob.starts_with('!');
    for (const std::string& text : expand_braces(glob.substr(negated ? 1 : 0), bytes)) {
      const io::Glob compiled(text, /*double_star=*/true);
      (negated ? unwanted_ : wanted_)
          .push_back({compiled, compiled.required_literal(),
                      negated || text.find('/') != std::string::npos});
    }
  }
}

bool NameGlobs::selects(std::string_view name) const {
  const auto matches = [&](const Rule& rule) {
    return name.find(rule.literal) != std::string_view::npos &&
           (rule.glob.matches(name, false) ||
            (rule.covers_directories && rule.glob.matches_directory_of(name)));
  };
  return (wanted_.empty() || std::ranges::any_of(wanted_, matches)) &&
         std::ranges::none_of(unwanted_, matches);
}

}  // namespace psidex::core
