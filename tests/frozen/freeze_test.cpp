// Writes the folder of a new format version:
//   test_frozen --gtest_also_run_disabled_tests --gtest_filter='*Freeze*'

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <random>

#include "core/format/index_directory.hpp"
#include "core/index/collection.hpp"
#include "frozen.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "support/token_oracle.hpp"

namespace psidex::test {
namespace {

void write_frozen(const io::Path& path, std::string_view content) {
  std::filesystem::create_directories(std::filesystem::absolute(path).parent_path());
  io::system_files().open(path, io::OpenMode::kCreate)->write_at(0, io::as_bytes(content));
}

void freeze_variants() {
  const std::string words = wordy_text(30000, 1);
  const Documents documents = {words, random_text(5000, 256, 2), "",
                               words.substr(0, 9000) + fibonacci_text(2000), wordy_text(500, 3)};
  for (std::size_t number = 0; number < documents.size(); ++number) {
    write_frozen(kFrozenNames[number], documents[number]);
  }
  for (const Variant& each : variants()) {
    build(each.name, {kFrozenNames.begin(), kFrozenNames.end() - 1}, each.options);
    add(each.name, {kFrozenNames.back()}, each.options);
  }
}

void freeze_changes() {
  const std::string log = wordy_text(20000, 4) + '\n';
  write_frozen("files/log", log);
  write_frozen("files/old", wordy_text(6000, 5));
  write_frozen("files/gone", wordy_text(3000, 6));
  write_frozen("records.jsonl", R"({"id":"a","text":"first record","url":"u1"}
{"id":"b","text":"second record","url":"u2"}
)");
  build("index", {"files"}, variant("fast"));
  add("index", {"records.jsonl"},
      {.input = {.format = InputFormat::kJsonl, .id_field = "id", .keep_fields = {"url"}}});
  write_frozen("files/log", log + wordy_text(2000, 7));
  std::filesystem::rename("files/old", "files/new");
  std::filesystem::remove("files/gone");
  update("index", {.merge = false});
}

/// former/ gets the earlier contents of files/switched and files/edited. The index still stores the
/// first in a dormant shard, and the second in a removal.
void freeze_history() {
  const std::string log = wordy_text(66000, 8) + '\n';
  write_frozen("files/log", log);
  write_frozen("files/switched", wordy_text(3000, 9));
  write_frozen("former/switched", wordy_text(2000, 10));
  write_frozen("former/edited", wordy_text(6000, 11));
  write_frozen("files/edited", read_file("former/edited"));
  std::string records;
  for (std::size_t number = 0; number < kFrozenRecords; ++number) {
    records += fmt::format(R"({{"id":"r{0}","text":"record {0}.","host":"h{1}","n":{0}}})", number,
                           number % kFrozenHosts);
    records += '\n';
  }
  write_frozen("records/all.jsonl", records);
  build("index", {"files"}, variant("compact"));
  add("index", {"records"},
      {.input = {.format = InputFormat::kJsonl, .id_field = "id", .keep_fields = {"host", "n"}}});
  remove("index", {.where = {"host=h0"}});

  const auto change = [](const io::Path& path, const std::string& content) {
    write_frozen(path, content);
    update("index", {.merge = false});
  };
  change("files/log", log + wordy_text(1000, 12));
  change("files/edited", wordy_text(500, 13));
  const std::string switched = read_file("files/switched");
  change("files/switched", read_file("former/switched"));
  change("files/switched", switched);
}

/// Writes a token index of three documents in two shards, and removes document 1.
void freeze_tokens() {
  std::mt19937 random(1);
  for (const char* name : {"ids/0", "ids/1", "ids/2"}) {
    TokenArray ids(3000);
    for (TokenId& id : ids) id = random() % 8 == 0 ? random() % (kMaxTokenId + 1) : random() % 12;
    write_frozen(name, io::as_text(io::bytes_of(ids)));
  }
  BuildOptions options = variant("compact");
  options.input.format = InputFormat::kU32;
  build("index", {"ids/0", "ids/1"}, options);
  add("index", {"ids/2"});
  remove("index", {.numbers = {1}});
  // A real tokenizer would need Python, and only the manifest tells of it.
  core::Manifest manifest = core::take_snapshot(io::system_files(), "index").manifest;
  manifest.structures.tokens = {"frozen/tokenizer", 0x0123456789abcdef, kMaxTokenId + 1, 11};
  write_frozen(io::Path("index") / core::kManifestName,
               io::as_text(core::encode_manifest(manifest)));
}

TEST(Frozen, DISABLED_Freeze) {
  namespace fs = std::filesystem;
  const io::Path folder = frozen_folder(core::kFormatVersion);
  ASSERT_FALSE(fs::exists(folder));
  ASSERT_TRUE(fs::create_directory(kFreezer));
  const io::Path before = fs::current_path();
  for (const auto& [name, freeze] : {std::pair{".", &freeze_variants},
                                     {"changes", &freeze_changes},
                                     {"history", &freeze_history},
                                     {"tokens", &freeze_tokens}}) {
    fs::create_directories(kFreezer / name);
    fs::current_path(kFreezer / name);
    freeze();
  }
  fs::current_path(before);
  fs::copy(kFreezer, folder, fs::copy_options::recursive);
  // An index's .gitignore would keep it out of the repository.
  for (const fs::path& path : fs::recursive_directory_iterator(kFreezer)) {
    if (path.filename() == ".gitignore") fs::remove(folder / path.lexically_relative(kFreezer));
  }
  fs::remove_all(kFreezer);
}

}  // namespace
}  // namespace psidex::test
