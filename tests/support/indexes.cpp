#include "support/indexes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "core/index/collection.hpp"
#include "external/api/operations.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

BuildOptions options_for(CountKind count, LocateKind locate, TextKind text, DirectoryKind directory,
                         std::optional<Pairing> pairing = {}) {
  BuildOptions options;
  options.input.format = InputFormat::kBytes;
  options.memory = kMinBuildMemory;
  options.threads = 1;
  options.page_size = io::kMinPageSize;
  options.count = count;
  options.locate = locate;
  options.text = text;
  options.directory = directory;
  if (locate == LocateKind::kSampled) options.sample_rate = 8;
  if (pairing) options.pairing = {*pairing, DictionaryBudget::unlimited()};
  return options;
}

BuildOptions with_lcp(BuildOptions options) {
  options.lcp = true;
  return options;
}

BuildOptions with_stride(BuildOptions options, std::uint64_t stride) {
  options.stride = stride;
  return options;
}

BuildOptions with_profile(BuildOptions options, Profile profile) {
  options.profile = profile;
  return options;
}

}  // namespace

const std::vector<Variant>& variants() {
  using enum DirectoryKind;
  constexpr LocateKind kLcsa = LocateKind::kLcsa;
  constexpr LocateKind kSampled = LocateKind::kSampled;
  constexpr TextKind kKOrder = TextKind::kKOrder;
  constexpr TextKind kNoText = TextKind::kNone;
  static const std::vector<Variant> all = {
      {"fast", options_for(CountKind::kWavelet, kLcsa, kKOrder, kRam)},
      {"small", options_for(CountKind::kRle, kSampled, kNoText, kRam)},
      {"plain", options_for(CountKind::kPlain, kLcsa, kKOrder, kDisk, Pairing::kRpsi0)},
      {"rrr", options_for(CountKind::kRrr, kSampled, kKOrder, kDisk)},
      {"runs",
       with_stride(options_for(CountKind::kRuns, kLcsa, kKOrder, kDisk, Pairing::kRepair), 3)},
      {"psi", options_for(CountKind::kPsi, kSampled, kNoText, kDisk)},
      {"no_count", options_for(CountKind::kNone, kLcsa, kKOrder, kRam, Pairing::kRpsi)},
      {"count_only", options_for(CountKind::kWavelet, LocateKind::kNone, kNoText, kDisk)},
      {"trie", with_lcp(options_for(CountKind::kTrie, kLcsa, kKOrder, kRam))},
      {"balanced", with_stride(options_for(CountKind::kRle, kLcsa, kKOrder, kRam), 2)},
      {"compact",
       with_profile(options_for(CountKind::kRle, kLcsa, kKOrder, kRam), Profile::kCompact)},
  };
  return all;
}

BuildOptions variant(std::string_view name) {
  const auto found = std::ranges::find(variants(), name, &Variant::name);
  if (found == variants().end()) throw std::logic_error("no such variant");
  return found->options;
}

InputFiles::InputFiles(const Documents& documents) {
  for (const std::string& document : documents) {
    paths_.push_back(directory_.write(fmt::format("{:05}", paths_.size()), document));
  }
}

std::vector<std::string> InputFiles::paths(std::size_t first, std::size_t last) const {
  return {paths_.data() + first, paths_.data() + std::min(last, paths_.size())};
}

BuildReport Site::build(const std::vector<std::string>& inputs, const BuildOptions& options) const {
  return external::build_on({files, external::single_process, phase_memory}, index, inputs,
                            options);
}

BuildReport Site::add(const std::vector<std::string>& inputs, const BuildOptions& options) const {
  return external::add_on({files, external::single_process, phase_memory}, index, inputs, options);
}

BuildReport Site::merge(const BuildOptions& options) const {
  return external::merge_on({files, external::single_process, phase_memory}, index, options);
}

UpdateReport Site::update(const UpdateOptions& options) const {
  return external::update_on({files, external::single_process, phase_memory}, index, options);
}

UpdateReport Site::remove(const Removals& removals) const {
  return external::remove_on({files, external::single_process, phase_memory}, index, removals, {});
}

std::vector<FileChange> Site::status(const UpdateOptions& options) const {
  std::vector<FileChange> changes;
  const auto take = [&](const FileChange& change) {
    changes.push_back(change);
    return true;
  };
  external::status_on(files, index, take, options);
  return changes;
}

Index Site::open(const OpenOptions& options) const {
  return Index(std::make_shared<core::Collection>(files, index, options));
}

void Site::copy_from(const io::Path& folder) const {
  files.make_directory(index);
  for (const std::string& name : io::system_files().list(folder)) {
    files.open(index / name, io::OpenMode::kCreate)
        ->write_at(0, io::as_bytes(read_file(folder / name)));
  }
}

std::map<std::string, std::string> Site::contents() const {
  std::map<std::string, std::string> all;
  for (const std::string& name : files.list(index)) {
    if (name == ".gitignore") continue;
    std::string& content = all[name];
    if (files.status(index / name)->is_directory) continue;
    const auto file = files.open(index / name, io::OpenMode::kRead);
    content.resize(file->status().size);
    file->read_exactly(0, {reinterpret_cast<std::uint8_t*>(content.data()), content.size()});
  }
  return all;
}

std::string difference(const Index& index, const Documents& documents, std::size_t patterns) {
  if (index.document_count() != documents.size()) return "the number of documents";
  const IndexInfo info = index.info();
  for (const std::string& pattern : patterns_for(documents, patterns, documents.size())) {
    const std::vector<Match> expected = scan(documents, pattern);
    if (index.count(pattern) != expected.size()) return "the count of " + pattern;
    if (info.locate == LocateKind::kNone) continue;
    std::vector<Match> found = index.find(pattern);
    std::ranges::sort(found);
    if (found != expected) return "the matches of " + pattern;
  }
  for (std::size_t number = 0; number < documents.size(); ++number) {
    if (index.document(number).length != documents[number].size()) return "a document's length";
    if (info.text == TextKind::kNone && info.locate == LocateKind::kNone) continue;
    if (index.extract(number) != documents[number]) return fmt::format("document {}", number);
  }
  return {};
}

}  // namespace psidex::test
