#include "core/match/loose/spellings.hpp"

#include <algorithm>
#include <bit>
#include <unordered_map>

#include "core/base/unicode.hpp"
#include "io/utf8.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMaxSpelledPoints = 128;
constexpr std::size_t kMaxSpelledMarks = 5;
/// No code point from here on has a case or a decomposition.
constexpr std::int32_t kFoldingPointsEnd = 0x30000;

/// The characters that differ from their keys, by those keys.
const std::unordered_multimap<std::u32string, std::int32_t>& characters_by_key() {
  static const auto table = [] {
    std::unordered_multimap<std::u32string, std::int32_t> all;
    for (std::int32_t point = 0; point < kFoldingPointsEnd; ++point) {
      std::u32string key = folded_points(point);
      if (key.size() != 1 || key[0] != static_cast<char32_t>(point)) {
        all.emplace(std::move(key), point);
      }
    }
    return all;
  }();
  return table;
}

/// A node of the graph whose paths are a key's code points, with adjacent marks in any order.
struct KeyNode {
  std::size_t passed;
  std::vector<std::pair<char32_t, std::uint32_t>> edges = {};
};

/// The last node ends the graph. It has passed fewer than all `points` if those are beyond a limit.
std::vector<KeyNode> graph_of(const std::u32string& points) {
  std::vector<KeyNode> nodes = {{0}};
  const auto is_movable = [&](std::size_t at) {
    return at < points.size() && combining_class(static_cast<std::int32_t>(points[at])) != 0;
  };
  for (std::size_t first = 0; first < std::min(points.size(), kMaxSpelledPoints);) {
    std::size_t size = 1;
    while (size <= kMaxSpelledMarks && is_movable(first) && is_movable(first + size)) ++size;
    if (size > kMaxSpelledMarks) break;
    // There is a node for each subset of the run.
    const auto base = static_cast<std::uint32_t>(nodes.size() - 1);
    for (std::uint32_t subset = 0; subset < 1U << size; ++subset) {
      if (subset > 0) nodes.push_back({first + std::popcount(subset)});
      for (std::uint32_t member = 0; member < size; ++member) {
        if ((subset >> member & 1) != 0) continue;
        nodes.back().edges.emplace_back(points[first + member], base + (subset | 1U << member));
      }
    }
    first += size;
  }
  return nodes;
}

/// bytes[i] leads to the state targets[i].
struct SpellingState {
  std::string bytes;
  std::vector<std::uint32_t> targets;
};

/// Lets the bytes of a character lead from one state to another.
void connect_states(std::vector<SpellingState>& states, std::uint32_t from, std::int32_t point,
                    std::uint32_t to, bool leftward) {
  std::uint8_t bytes[kMaxCharacterBytes];
  const std::size_t length = io::encode_utf8(static_cast<std::uint32_t>(point), bytes);
  for (std::size_t passed = 1; passed <= length; ++passed) {
    const auto byte = static_cast<char>(bytes[leftward ? length - passed : passed - 1]);
    // Where a mark stands twice, both paths lead on alike, so the first will do.
    std::size_t edge = states[from].bytes.find(byte);
    if (edge == std::string::npos) {
      edge = states[from].bytes.size();
      states[from].bytes += byte;
      states[from].targets.push_back(passed == length ? to
                                                      : static_cast<std::uint32_t>(states.size()));
      if (passed < length) states.emplace_back();
    }
    from = states[from].targets[edge];
  }
}

}  // namespace

Spellings::Spellings(std::string_view key, bool leftward)
    : ends_in_ascii_(io::as_bytes(key).back() < 0x80) {
  std::u32string points;
  for (Character next{}; !key.empty(); key.remove_prefix(next.length)) {
    next = first_character(key);
    points += static_cast<char32_t>(next.point);
  }
  if (leftward) std::ranges::reverse(points);
  const std::vector<KeyNode> nodes = graph_of(points);
  is_partial_ = nodes.back().passed < points.size();
  std::vector<SpellingState> states(nodes.size());

  // Each short path from a node is the key of some characters, which lead to the path's end.
  std::vector<std::pair<std::u32string, std::uint32_t>> paths;
  for (std::uint32_t from = 0; from < nodes.size(); ++from) {
    // A character's key might reach past the end of a partial graph.
    if (is_partial_ && nodes[from].passed + kMaxFoldedPoints > nodes.back().passed) continue;
    for (paths.emplace_back(std::u32string(), from); !paths.empty();) {
      const auto [path, end] = std::move(paths.back());
      paths.pop_back();
      for (const auto& [point, to] : nodes[end].edges) {
        std::u32string longer = leftward ? point + path : path + point;
        if (path.empty())
          connect_states(states, from, static_cast<std::int32_t>(point), to, leftward);
        for (auto [at, last] = characters_by_key().equal_range(longer); at != last; ++at) {
          connect_states(states, from, at->second, to, leftward);
        }
        if (longer.size() < kMaxFoldedPoints) paths.emplace_back(std::move(longer), to);
      }
    }
  }
  for (const auto& [bytes, targets] : states) {
    bytes_ += bytes;
    targets_.insert(targets_.end(), targets.begin(), targets.end());
    firsts_.push_back(static_cast<std::uint32_t>(bytes_.size()));
  }
}

}  // namespace psidex::core
