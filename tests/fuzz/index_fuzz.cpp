// Changes bytes of an index, makes its checksums valid again, and queries it. Any answer and
// any psidex::Error will do; a crash, a hang or a huge allocation will not. PSIDEX_FUZZ_TARGET
// names the parser whose bytes change. An input is a byte that picks the index, and then edits of
// four bytes: three for the place, one for the change.

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <map>

#include "core/index/collection.hpp"
#include "io/checksum.hpp"
#include "psidex/suffix_tree.hpp"
#include "support/indexes.hpp"
#include "support/sign_pages.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

enum class Pages : std::uint8_t { kAll, kData, kResident };

struct FuzzTarget {
  std::vector<std::string> variants;
  /// Empty for the manifest, which holds the headers of the parts too.
  std::optional<core::Role> role;
  Pages pages = Pages::kAll;
};

const FuzzTarget& fuzz_target() {
  static const std::map<std::string, FuzzTarget> targets = {
      {"manifest",
       {{"fast", "small", "plain", "rrr", "runs", "psi", "no_count", "count_only"}, {}}},
      {"plain", {{"plain"}, core::Role::kCount}},
      {"wavelet", {{"fast", "count_only"}, core::Role::kCount}},
      {"rrr", {{"rrr"}, core::Role::kCount}},
      {"rle", {{"small", "compact"}, core::Role::kCount}},
      {"runs", {{"runs"}, core::Role::kCount}},
      {"psi", {{"psi"}, core::Role::kCount}},
      {"lcsa",
       {{"fast", "plain", "no_count", "balanced", "runs", "compact"},
        core::Role::kLocate,
        Pages::kData}},
      {"dictionary",
       {{"plain", "runs", "no_count", "compact"}, core::Role::kLocate, Pages::kResident}},
      {"sampled", {{"small", "psi"}, core::Role::kLocate}},
      {"text", {{"fast", "plain", "small", "psi"}, core::Role::kText}},
      {"documents", {{"fast", "no_count"}, core::Role::kDocuments}},
      {"lcp", {{"trie", "small"}, core::Role::kLcp}},
      {"trie", {{"trie"}, core::Role::kTrie}},
  };
  const char* const name = std::getenv("PSIDEX_FUZZ_TARGET");
  return targets.at(name != nullptr ? name : "manifest");
}

std::string read_whole(const io::Path& path) {
  const auto file = io::system_files().open(path, io::OpenMode::kRead);
  std::string content(file->status().size, '\0');
  file->read_exactly(0, {reinterpret_cast<std::uint8_t*>(content.data()), content.size()});
  return content;
}

/// One index in memory, and the file of it that changes.
class Victim {
 public:
  Victim(const FuzzTarget& target, const std::string& variant) : role_(target.role) {
    // About half of the manifests are of format version 1.
    const bool is_old = !role_ && variant.size() % 2 != 0;
    const io::Path frozen = io::Path(PSIDEX_TESTS_DIRECTORY) / "frozen" / (is_old ? "v1" : "v2");
    text_ = read_whole(frozen / "texts" / "words");
    const bool needs_lcp = role_ == core::Role::kLcp || role_ == core::Role::kTrie;
    if (needs_lcp || !std::filesystem::exists(frozen / variant)) {
      // The third document ends in a long match with the first.
      BuildOptions options = test::variant(variant);
      if (needs_lcp) options.lcp = true;
      const Documents documents = {text_, random_text(5000, 256, 2), text_.substr(4000, 9000)};
      Site{files_, MemoryFiles::kRoot}.build(InputFiles(documents).paths(), options);
    } else {
      for (const std::string& name : io::system_files().list(frozen / variant)) {
        files_.write(MemoryFiles::kRoot / name, read_whole(frozen / variant / name));
      }
    }
    const core::Manifest manifest = core::take_snapshot(files_, MemoryFiles::kRoot).manifest;
    shard_id_ = manifest.shards.front().id;
    path_ = MemoryFiles::kRoot /
            (role_ ? core::part_file_name(0, *role_) : std::string(core::kManifestName));
    if (!role_ && !is_old) {
      core::Manifest current = manifest;
      current.input_options = {{"text-field", "body"}, {"unpack", ""}};
      current.origins = {{0, {"/one"}}, {2, {"/two", {{"/two", "/three"}}}}};
      if (variant == "fast") {
        // A removed document, and one in two fragments. The last shard stands in for their indexes.
        const core::ShardEntry counting = current.shards.back();
        current.shards.front().removals = {{{{0, 1, 29'900}}, true, counting},
                                           {{{2, 3}}, false, counting}};
        current.shards.front().fragments = {{0, 7, 0, 0, "grown"}};
        current.shards.back().fragments = {{0, 7, 29'900, 500}};
      }
      files_.write(path_, io::as_text(core::encode_manifest(current)));
    }
    original_ = files_.read(path_);
    const std::uint64_t data_pages =
        role_ ? manifest.shards.front().parts.at(*role_).data_pages : 0;
    for (std::size_t page = 0; page < original_.size() / kPage; ++page) {
      if (target.pages == (page < data_pages ? Pages::kResident : Pages::kData)) continue;
      // Long runs of padding are not worth changing.
      std::size_t zeros = 0;
      for (std::size_t place = page * kPage; place < (page + 1) * kPage - io::kChecksumBytes;
           ++place) {
        zeros = original_[place] == 0 ? zeros + 1 : 0;
        if (zeros <= 16) places_.push_back(place);
      }
    }
  }

  void try_edits(io::Bytes edits, bool deep) {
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
      const Index index(std::make_shared<core::Collection>(files_, MemoryFiles::kRoot,
                                                           OpenOptions{1 << 20, !deep}));
      role_ == core::Role::kLcp ? walk_tree(index) : query(index);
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
    const bool walks = index.info().locate == LocateKind::kSampled;
    const std::uint64_t many = walks ? 12 : 1500;
    for (std::size_t round = 0; round < 6; ++round) {
      const std::string pattern = text_.substr(round * 4999, 1 + round * round * 2);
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
      static_cast<void>(index.find(text_.substr(0, 3), {.limit = many, .sorted = true}));
    });
    attempt([&] { static_cast<void>(index.extract(0, 29'800)); });
    attempt([&] { static_cast<void>(index.extract(1, 2000, many)); });
    attempt([&] { static_cast<void>(Reader(index).line_at({0, 20000})); });
    if (role_ != core::Role::kTrie) return;
    for (const std::size_t offset : {3900, 5000, 12000}) {
      attempt([&] { static_cast<void>(index.count(text_.substr(offset, 600))); });
    }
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
  MemoryFiles files_;
  std::string text_;
  std::uint64_t shard_id_ = 0;
  io::Path path_;
  std::string original_;
  std::vector<std::size_t> places_;
};

std::deque<Victim> victims;

}  // namespace
}  // namespace psidex::test

// Building an index takes longer than one input may.
extern "C" int LLVMFuzzerInitialize(int*, char***) {
  const auto& target = psidex::test::fuzz_target();
  for (const std::string& variant : target.variants)
    psidex::test::victims.emplace_back(target, variant);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using psidex::test::victims;
  if (size == 0) return 0;
  psidex::test::Victim& victim = victims[data[0] % victims.size()];
  victim.try_edits({data + 1, size - 1}, data[0] >= 252);
  return 0;
}
