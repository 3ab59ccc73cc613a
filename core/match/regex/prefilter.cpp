#include "core/match/regex/prefilter.hpp"

#include <algorithm>
#include <bitset>

namespace psidex::core {
namespace {

constexpr std::size_t kPrefilterBits = 64;
constexpr std::size_t kMostPrefilterRuns = 12;
/// At most this many classes of literals are examined.
constexpr std::size_t kPrefilterBudget = 4096;

using ByteClass = std::bitset<256>;
using ClassRun = std::vector<ByteClass>;
using ClassRuns = std::vector<ClassRun>;

/// Estimates the share of a text's offsets at which the run starts.
double frequency_of(const ClassRun& run) {
  constexpr double kCommonBytes = 100;
  constexpr std::size_t kWeightOfSpace = 10;
  double share = 1;
  for (const ByteClass& bytes : run) {
    const std::size_t weight = bytes.count() + (bytes[' '] ? kWeightOfSpace : 0);
    share *= std::min(static_cast<double>(weight) / kCommonBytes, 1.0);
  }
  return share;
}

double frequency_of(const ClassRuns& runs) {
  double share = 0;
  for (const ClassRun& run : runs) share += frequency_of(run);
  return share;
}

/// The rarest run of bytes within a literal. A class whose characters differ in length splits the
/// literal: their first bytes end one run, and their last bytes start the next.
ClassRun rarest_run(const ClassSequence& literal) {
  ClassRuns runs(1);
  for (const CharClass* members : literal) {
    std::size_t least = members->empty() ? 1 : members->front().size();
    for (const std::string& member : *members) least = std::min(least, member.size());
    ClassRun prefixes(least);
    ClassRun suffixes(least);
    bool even = true;
    for (const std::string& member : *members) {
      if (member == "\n") continue;
      const io::Bytes bytes = io::as_bytes(member);
      for (std::size_t at = 0; at < least; ++at) {
        prefixes[at].set(bytes[at]);
        suffixes[at].set(bytes.last(least)[at]);
      }
      even = even && bytes.size() == least;
    }
    runs.back().insert(runs.back().end(), prefixes.begin(), prefixes.end());
    if (!even) runs.push_back(std::move(suffixes));
  }
  return std::ranges::min(runs, {}, [](const ClassRun& run) { return frequency_of(run); });
}

/// A set of runs such that every match contains one. Empty if no such set is found.
ClassRuns runs_for(const Requirement& requirement, std::size_t& budget) {
  ClassRuns runs;
  if (requirement.kind == Requirement::Kind::kLiteral && requirement.literal.size() <= budget) {
    budget -= requirement.literal.size();
    runs.push_back(rarest_run(requirement.literal));
  }
  for (const Requirement& part : requirement.parts) {
    ClassRuns of_part = runs_for(part, budget);
    if (requirement.kind == Requirement::Kind::kAnyOf) {
      if (of_part.empty() || runs.size() + of_part.size() > kMostPrefilterRuns) return {};
      runs.insert(runs.end(), of_part.begin(), of_part.end());
    } else if (!of_part.empty() && (runs.empty() || frequency_of(of_part) < frequency_of(runs))) {
      runs = std::move(of_part);
    }
  }
  return runs;
}

}  // namespace

std::optional<Prefilter> Prefilter::of(const Requirement& requirement) {
  std::size_t budget = kPrefilterBudget;
  ClassRuns runs = runs_for(requirement, budget);
  if (runs.empty()) return std::nullopt;
  Prefilter prefilter;
  std::size_t first = 0;
  for (ClassRun& run : runs) {
    run.resize(std::min(run.size(), kPrefilterBits / runs.size() - (kStep - 1)));
    prefilter.firsts_ |= low_mask(kStep) << first;
    prefilter.lasts_ |= std::uint64_t{1} << (first + run.size() - 1);
    const std::size_t places = run.size() + kStep - 1;
    for (std::size_t place = 0; place < places; ++place) {
      for (std::size_t at = 0; at < kStep; ++at) {
        // The position of the step's byte `at`. Before the run's start, the subtraction wraps
        // around, and any byte is allowed.
        const std::size_t own = place - (kStep - 1 - at);
        for (std::size_t byte = 0; byte < 256; ++byte) {
          const std::uint64_t allowed = own >= run.size() || run[own][byte] ? 1 : 0;
          prefilter.allowed_[at][byte] |= allowed << (first + place);
        }
      }
    }
    first += places;
  }
  return prefilter;
}

std::size_t Prefilter::find(std::string_view text) const {
  const std::uint64_t firsts = firsts_;
  const std::uint64_t ends = lasts_ * low_mask(kStep);
  std::uint64_t reached = 0;
  const auto step = [&](const char* bytes) {
    std::uint64_t allowed = ~std::uint64_t{0};
    for (std::size_t at = 0; at < kStep; ++at) {
      allowed &= allowed_[at][static_cast<std::uint8_t>(bytes[at])];
    }
    reached = (reached << kStep | firsts) & allowed;
    return (reached & ends) != 0;
  };
  const std::size_t whole = text.size() - text.size() % kStep;
  std::size_t at = 0;
#pragma GCC unroll 4
  for (; at < whole; at += kStep) {
    if (step(&text[at])) break;
  }
  if (at == whole) {
    std::array<char, kStep> last;
    last.fill('\n');
    text.copy(last.data(), kStep, at);
    if (!step(last.data())) return std::string_view::npos;
  }
  for (std::uint64_t places = lasts_ << (kStep - 1); (reached & places) == 0; places >>= 1) ++at;
  return at;
}

}  // namespace psidex::core
