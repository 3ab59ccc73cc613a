#include "core/index/document_filter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>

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

/// The globs without braces that `glob` stands for. `bytes` counts them for kMaxGlobBytes.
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

}  // namespace

NameGlobs::NameGlobs(std::span<const std::string> globs) {
  std::size_t bytes = 0;
  for (const std::string& glob : globs) {
    const bool negated = glob.starts_with('!');
    for (const std::string& text : expand_braces(glob.substr(negated ? 1 : 0), bytes)) {
      (negated ? unwanted_ : wanted_)
          .push_back({io::Glob(text, /*double_star=*/true),
                      negated || text.find('/') != std::string::npos});
    }
  }
}

bool NameGlobs::selects(const std::string& name) const {
  const auto matches = [&](const Rule& rule) {
    return rule.glob.matches(name, false) ||
           (rule.covers_directories && rule.glob.matches_directory_of(name));
  };
  return (wanted_.empty() || std::ranges::any_of(wanted_, matches)) &&
         std::ranges::none_of(unwanted_, matches);
}

DocumentFilter::DocumentFilter(const Collection& collection, std::span<const std::string> globs)
    : collection_(collection),
      globs_(globs),
      verdicts_(globs.empty() ? 0 : collection.documents()) {}

bool DocumentFilter::keeps(QueryReader& reader, std::uint64_t document) const {
  if (only_) return std::ranges::binary_search(*only_, document);
  if (keeps_all()) return true;
  const std::atomic_ref<std::uint8_t> known(verdicts_[document]);
  std::uint8_t verdict = known.load(std::memory_order_relaxed);
  if (verdict == 0) {
    reader.check_stop();
    DocumentRecord record;
    collection_.name(reader, document, record);
    verdict = globs_.selects(record.name) ? 2 : 1;
    known.store(verdict, std::memory_order_relaxed);
  }
  return verdict == 2;
}

void DocumentFilter::sift(QueryReader& reader, std::vector<Hit>& hits) const {
  if (keeps_all()) return;
  std::erase_if(hits, [&](const Hit& hit) { return !keeps(reader, hit.place.document); });
}

std::uint64_t DocumentFilter::next(QueryReader& reader, std::uint64_t first,
                                   std::uint64_t end) const {
  if (only_) {
    const auto found = std::ranges::lower_bound(*only_, first);
    return found == only_->end() ? end : std::min(*found, end);
  }
  while (first < end && !keeps(reader, first)) ++first;
  return first;
}

void DocumentFilter::for_each(QueryReader& reader, const Region& region,
                              const std::function<bool(const Hit& range)>& visit) const {
  for (std::uint64_t document = region.first_document;
       (document = next(reader, document, region.end_document)) < region.end_document; ++document) {
    reader.check_stop();
    const std::uint64_t end = std::min(region.seam, collection_.extent(reader, document).length);
    if (!visit({{document, region.offset}, end - region.offset})) return;
  }
}

}  // namespace psidex::core
