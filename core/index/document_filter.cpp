#include "core/index/document_filter.hpp"

#include <algorithm>
#include <atomic>

#include "io/glob.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMaxGlobAlternatives = 1024;

/// If `glob` has a {a,b} or a **/, its text with each meaning of the first of them.
std::vector<std::string> first_alternatives(const std::string& glob) {
  std::vector<std::size_t> marks;  // A brace, and the commas since.
  for (std::size_t at = 0; at < glob.size(); ++at) {
    if (glob[at] == '\\') {
      ++at;
    } else if (glob[at] == '[' && glob.find(']', at + 2) != std::string::npos) {
      at = glob.find(']', at + 2);
    } else if (glob.compare(at, 3, "**/") == 0 && (at == 0 || glob[at - 1] == '/')) {
      return {glob.substr(0, at) + glob.substr(at + 3), glob.substr(0, at) + glob.substr(at + 1)};
    } else if (glob[at] == '{') {
      marks = {at};
    } else if (glob[at] == ',' && !marks.empty()) {
      marks.push_back(at);
    } else if (glob[at] == '}' && marks.size() > 1) {
      marks.push_back(at);
      std::vector<std::string> globs;
      for (std::size_t i = 1; i < marks.size(); ++i) {
        globs.push_back(glob);
        globs.back()
            .erase(marks[i], at + 1 - marks[i])
            .erase(marks[0], marks[i - 1] + 1 - marks[0]);
      }
      return globs;
    }
  }
  return {};
}

/// Adds what `glob` stands for, as globs that fnmatch knows.
void add_glob(std::vector<std::string>& globs, const std::string& glob) {
  if (glob.empty()) throw UsageError("a glob is empty");
  std::vector<std::string> open = {glob};
  for (std::size_t made = 0; !open.empty();) {
    std::string next = std::move(open.back());
    open.pop_back();
    const std::vector<std::string> alternatives = first_alternatives(next);
    made += alternatives.size();
    if (made > kMaxGlobAlternatives)
      throw UsageError("the glob " + glob + " has too many alternatives");
    open.insert(open.end(), alternatives.begin(), alternatives.end());
    if (alternatives.empty()) globs.push_back(std::move(next));
  }
}

bool matches_directory_of(const std::string& glob, const std::string& name) {
  for (std::size_t end = 0; (end = name.find('/', end + 1)) != std::string::npos;) {
    if (io::glob_matches(glob, name.substr(0, end), true)) return true;
  }
  return false;
}

}  // namespace

DocumentFilter::DocumentFilter(const Collection& collection, std::span<const std::string> globs)
    : collection_(collection), verdicts_(globs.empty() ? 0 : collection.documents()) {
  for (const std::string& glob : globs) {
    const bool negated = glob.starts_with('!');
    add_glob(negated ? unwanted_ : wanted_, glob.substr(negated ? 1 : 0));
  }
}

bool DocumentFilter::likes(const std::string& name) const {
  const auto wants = [&](const std::string& glob) {
    return io::glob_matches(glob, name, false) ||
           (glob.find('/') != std::string::npos && matches_directory_of(glob, name));
  };
  const auto rejects = [&](const std::string& glob) {
    return io::glob_matches(glob, name, false) || matches_directory_of(glob, name);
  };
  return (wanted_.empty() || std::ranges::any_of(wanted_, wants)) &&
         std::ranges::none_of(unwanted_, rejects);
}

bool DocumentFilter::keeps(QueryReader& reader, std::uint64_t document) const {
  if (only_) return std::ranges::binary_search(*only_, document);
  if (keeps_all()) return true;
  const std::atomic_ref<std::uint8_t> known(verdicts_[document]);
  std::uint8_t verdict = known.load(std::memory_order_relaxed);
  if (verdict == 0) {
    reader.check_stop();
    DocumentRecord record;
    collection_.name(reader, document, record);
    verdict = likes(record.name) ? 2 : 1;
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

bool DocumentFilter::for_each(QueryReader& reader, std::size_t shard, const Visit& visit) const {
  const auto visit_piece = [&](std::uint64_t document, std::uint64_t offset) {
    reader.check_stop();
    const Extent piece = collection_.extent(reader, document, offset);
    return piece.shard_index != shard || visit(document, offset, offset + piece.end - piece.begin);
  };
  const DocumentMap& map = collection_.map();
  for (const DocumentMap::Chain& chain : map.chains()) {
    for (const DocumentMap::Link& link : std::span(chain.links).subspan(1)) {
      if (link.shard != shard || !keeps(reader, chain.document)) continue;
      if (!visit_piece(chain.document, link.offset)) return false;
    }
  }
  const Shard& own = collection_.shards()[shard];
  const std::uint64_t end = map.numbered_before(own.first_document() + own.shape().documents);
  for (std::uint64_t document = map.numbered_before(own.first_document());
       (document = next(reader, document, end)) < end; ++document) {
    if (!visit_piece(document, 0)) return false;
  }
  return true;
}

}  // namespace psidex::core
