// Changes bytes of an index, makes its checksums valid again, and queries it. Any answer and
// any psidex::Error will do; a crash, a hang or a huge allocation will not. PSIDEX_FUZZ_TARGET
// names the parser whose bytes change. An input is a byte that picks the index and the further
// search, and then edits of four bytes: three for the place, one for the change.

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <map>

#include "core/index/collection.hpp"
#include "io/checksum.hpp"
#include "psidex/suffix_tree.hpp"
#include "psidex/tokens.hpp"
#include "support/indexes.hpp"
#include "support/sign_pages.hpp"
#include "tests/frozen/frozen.hpp"

namespace psidex::test {
namespace {

enum class Pages : std::uint8_t { kAll, kData, kResident };

/// A frozen index, and the file of it that changes.
struct Specimen {
  /// Within tests/frozen.
  std::string folder;
  /// Empty for the manifest, which holds the headers of the parts too.
  std::optional<core::Role> role;
  Pages pages = Pages::kAll;
};

const std::vector<Specimen>& specimens() {
  using enum core::Role;
  const auto each = [](std::initializer_list<const char*> folders, std::optional<core::Role> role,
                       Pages pages = Pages::kAll) {
    std::vector<Specimen> all;
    for (const char* folder : folders) all.push_back({folder, role, pages});
    return all;
  };
  constexpr const char* kHistory = "v3/history/index";
  constexpr const char* kTokens = "v3/tokens/index";
  static const std::map<std::string, std::vector<Specimen>> targets = {
      {"manifest", each({"v1/small", "v1/psi", "v1/plain", "v2/runs", "v2/changes/index", "v3/fast",
                         "v3/rrr", "v3/trie", "v3/no_count", "v3/count_only", kHistory, kTokens},
                        {})},
      {"plain", each({"v3/plain"}, kCount)},
      {"wavelet", each({"v3/fast", "v3/count_only"}, kCount)},
      {"rrr", each({"v3/rrr"}, kCount)},
      {"rle", each({"v3/small", "v3/compact", kTokens}, kCount)},
      {"runs", each({"v3/runs"}, kCount)},
      {"psi", each({"v3/psi"}, kCount)},
      {"lcsa",
       each({"v3/fast", "v3/plain", "v3/no_count", "v3/balanced", "v3/runs", "v3/compact", kTokens},
            kLocate, Pages::kData)},
      {"dictionary", each({"v3/plain", "v3/runs", "v3/no_count", "v3/compact", kTokens}, kLocate,
                          Pages::kResident)},
      {"sampled", each({"v3/small", "v3/psi"}, kLocate)},
      {"text", each({"v3/fast", "v3/plain", "v3/small", "v3/psi", kTokens}, kText)},
      {"documents",
       {{"v3/fast", kDocuments},
        {"v3/no_count", kDocuments},
        {kHistory, kDocuments},
        {kHistory, kProvenance},
        {kHistory, kFields},
        {kHistory, kSources},
        {"v2/changes/index", kSources}}},
      {"lcp", each({"v3/trie", "v3/small"}, kLcp)},
      {"trie", each({"v3/trie"}, kTrie)},
  };
  const char* const name = std::getenv("PSIDEX_FUZZ_TARGET");
  return targets.at(name != nullptr ? name : "manifest");
}

/// A specimen in memory.
class Victim {
 public:
  explicit Victim(const Specimen& specimen)
      : role_(specimen.role), folder_(kFrozen / specimen.folder) {
    site_.copy_from(folder_);
    // No frozen self-index has an LCP array.
    if (role_ == core::Role::kLcp) site_.merge({.memory = kMinBuildMemory, .lcp = true});
    const Index index = site_.open();
    has_tokens_ = index.info().tokenizer.has_value();
    has_records_ = folder_.filename() == "index" && !has_tokens_;
    text_ = read_file(has_records_ ? folder_ / "../files/log" : kFrozen / "v3/texts/words");

    path_ = site_.index / core::kManifestName;
    std::uint64_t data_pages = 0;
    const core::Manifest manifest = core::take_snapshot(files_, site_.index).manifest;
    // The part to change is the first with the role, unless a later shard of records has one.
    core::for_each_entry(manifest, [&](const core::ShardEntry& entry) {
      if (!role_ || !entry.parts.contains(*role_)) return;
      if (shard_id_ != 0 && !entry.parts.contains(core::Role::kProvenance)) return;
      shard_id_ = entry.id;
      path_ = site_.index / core::part_file_name(entry.number, *role_);
      data_pages = entry.parts.at(*role_).data_pages;
    });
    original_ = files_.read(path_);
    for (std::size_t page = 0; page < original_.size() / kPage; ++page) {
      if (specimen.pages == (page < data_pages ? Pages::kResident : Pages::kData)) continue;
      // Long runs of padding are not worth changing.
      std::size_t zeros = 0;
      for (std::size_t place = page * kPage; place < (page + 1) * kPage - io::kChecksumBytes;
           ++place) {
        zeros = original_[place] == 0 ? zeros + 1 : 0;
        if (zeros <= 16) places_.push_back(place);
      }
    }
  }

  void try_edits(io::Bytes edits, unsigned search) {
    // A hash of the edits decides on deep verification and updates. They are slow but add coverage,
    // so with a byte of its own for them, the fuzzer would soon run little else.
    const std::uint64_t chance = io::checksum(edits);
    const bool deep = chance % 256 == 0;
    std::string content = original_;
    for (; edits.size() >= 4; edits = edits.subspan(4)) {
      const auto edit = core::load<std::uint32_t>(edits.data());
      content[places_[(edit & 0xFFFFFF) % places_.size()]] ^= static_cast<char>(edit >> 24);
    }
    if (role_) {
      sign_pages(content, core::part_identity(shard_id_, *role_), kPage);
    } else {
      const std::size_t covered = content.size() - io::kChecksumBytes;
      core::store(reinterpret_cast<std::uint8_t*>(&content[covered]),
                  io::checksum(io::as_bytes(content).first(covered)));
    }
    files_.write(path_, content);
    attempt([&] {
      const Index index = site_.open({1 << 20, !deep});
      if (role_ == core::Role::kLcp) {
        walk_tree(index);
      } else if (role_ == core::Role::kSources) {
        follow_files(chance % 8 == 0);
      } else if (has_tokens_) {
        query_tokens(TokenIndex(index));
      } else {
        query(index);
        attempt([&] { search_further(index, search); });
        if (has_records_) select(index);
      }
      if (deep) static_cast<void>(index.verify({.deep = true}));
    });
  }

 private:
  static constexpr std::size_t kPage = io::kMinPageSize;

  template <class Query>
  static void attempt(const Query& query) {
    try {
      query();
    } catch (const Error&) {
      return;
    }
  }

  void query(const Index& index) const {
    const bool walks = index.info().locate == LocateKind::kSampled || index.info().stride > 1;
    const std::uint64_t many = walks ? 12 : 1500;
    for (std::size_t round = 0; round < 6; ++round) {
      const std::string pattern = text_.substr(round * 3999, 1 + round * round * 2);
      const std::uint64_t offset = round * 4500;
      attempt([&] { static_cast<void>(index.count(pattern, {.ignore_case = round % 2 == 0})); });
      attempt([&] { static_cast<void>(index.find(pattern, {.limit = many})); });
      attempt([&] { static_cast<void>(index.extract(0, offset, many)); });
      attempt([&] { static_cast<void>(index.find_documents(index.document(round).name)); });
      attempt([&] { static_cast<void>(index.row_of({0, offset})); });
      attempt([&] {
        index.suffixes({0, round * 8000, round * 8000 + many}, [](auto) { return true; });
      });
    }
    attempt([&] {
      static_cast<void>(
          index.find(text_.substr(0, walks ? 9 : 3), {.limit = many, .sorted = true}));
    });
    attempt([&] { static_cast<void>(index.extract(0, 29'800, 300)); });
    attempt([&] { static_cast<void>(index.extract(1, 2000, many)); });
    attempt([&] { static_cast<void>(Reader(index).line_at({0, 20000})); });
    if (role_ != core::Role::kTrie) return;
    for (const std::size_t offset : {3900, 5000, 12000}) {
      attempt([&] { static_cast<void>(index.count(text_.substr(offset, 600))); });
    }
  }

  /// One of the searches that take too long to try them all on each input.
  void search_further(const Index& index, unsigned search) const {
    const std::string passage = text_.substr(7000, 80);
    const auto grep = [&](const Query& query) {
      index.grep(query, [](const GrepLine&) { return true; }, {.before = 1, .max_lines = 5},
                 {.threads = 1});
    };
    const std::string line = passage.substr(0, std::min<std::size_t>(passage.find('\n'), 24));
    switch (search % 18) {
      case 0:
        return grep({.patterns = {line}, .whole_words = true});
      case 1:
        return grep({.patterns = {"[a-e]+ \\w{3}$"}, .regex = true});
      case 2:
        return void(index.count_hits({.patterns = {passage}, .mismatches = 2}));
      case 3:
        return void(index.count_hits({.patterns = {passage}, .edits = 1}));
      case 4:
        return void(index.count_hits({.patterns = {line}, .loose = true}));
      case 5:
        return void(index.spans(passage + '#' + line, {.min_length = 8, .sources = 1}));
      case 6:
        return void(index.trace(passage, {.min_words = 4}));
      case 7:
        return void(index.next(line.substr(0, 2), true));
      case 8:
        return void(index.find("e", {.sample = 5, .seed = 1}));
      default:
        return;
    }
  }

  static void select(const Index& index) {
    for (const char* field : {"host", "@file"}) {
      attempt([&] {
        index.count_by({.patterns = {"record 1"}, .where = {"n>=120"}}, field,
                       [](const Group&) { return true; });
      });
    }
    attempt([&] { static_cast<void>(index.provenance(index.document_count() / 2)); });
    attempt([&] { static_cast<void>(index.path_of(index.document_count() / 3)); });
  }

  static void query_tokens(const TokenIndex& index) {
    const std::vector<TokenId> ids = {3, 7, 1, 0, 11, 5, 70'000, 2};
    attempt([&] { static_cast<void>(index.ntd(TokenIds(ids).first(2))); });
    attempt([&] { static_cast<void>(index.infgram_probs(ids)); });
    attempt([&] {
      static_cast<void>(index.search_docs(TokenIds(ids).first(1), {3, 50}, {.seed = 1}));
    });
    attempt([&] { static_cast<void>(index.count_cnf({{{{3, 7}}, {{1, 0}, {5, 2}}}})); });
  }

  /// Compares the files beside the index with its record of them. An update then takes them from
  /// former/, if that exists, and changes only a copy of the index.
  void follow_files(bool updates) {
    const io::Path inputs = folder_.parent_path();
    UpdateOptions options{.build = {.memory = kMinBuildMemory, .threads = 1},
                          .moved = {{kFreezer / inputs.filename(), inputs}}};
    attempt([&] { static_cast<void>(site_.status(options)); });
    if (!updates) return;
    if (std::filesystem::exists(inputs / "former")) {
      options.moved.emplace_back(inputs / "files", inputs / "former");
    }
    attempt([&] { Site{*files_.after(Crash::kKill)}.update(options); });
  }

  static void walk_tree(const Index& index) {
    SuffixTree tree(index);
    for (std::uint64_t row = 1; row < tree.root().end; row += 9001) {
      attempt([&] {
        const auto node = tree.parent(tree.leaf(row)).value_or(tree.root());
        static_cast<void>(tree.lowest_common_ancestor(node, tree.leaf(row - 1)));
        static_cast<void>(tree.suffix_link(node));
        static_cast<void>(tree.child(node, 'e'));
        static_cast<void>(tree.edge_label(node, 20));
        tree.children(node, [&](const auto& child) { return child.end < node.begin + 4; });
      });
    }
    const bool walks = index.info().locate == LocateKind::kSampled;
    index.repeats(walks ? 8900 : 50, [](const Repeat&) { return true; });
  }

  std::optional<core::Role> role_;
  io::Path folder_;
  MemoryFiles files_;
  Site site_{files_};
  bool has_tokens_ = false;
  bool has_records_ = false;
  std::string text_;
  std::uint64_t shard_id_ = 0;
  io::Path path_;
  std::string original_;
  std::vector<std::size_t> places_;
};

std::deque<Victim> victims;

}  // namespace
}  // namespace psidex::test

// Loading the indexes takes longer than one input may.
extern "C" int LLVMFuzzerInitialize(int*, char***) {
  for (const auto& specimen : psidex::test::specimens())
    psidex::test::victims.emplace_back(specimen);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using psidex::test::victims;
  if (size == 0) return 0;
  psidex::test::Victim& victim = victims[data[0] % victims.size()];
  victim.try_edits({data + 1, size - 1}, data[0] / victims.size());
  return 0;
}
