#include "support/fixtures.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdlib>

#include "support/sign_pages.hpp"

namespace psidex::test {
namespace {

constexpr std::uint64_t kBenchShardId = 7;

}  // namespace

TempDir::TempDir() {
  std::string name = std::filesystem::temp_directory_path() / "psidex-test-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr) io::throw_io_error("create", name, errno);
  path_ = name;
}

TempDir::~TempDir() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string TempDir::write(const std::string& name, std::string_view content) const {
  const io::Path file = path_ / name;
  std::filesystem::create_directories(file.parent_path());
  io::system_files().open(file, io::OpenMode::kCreate)->write_at(0, io::as_bytes(content));
  return file;
}

std::string read_file(const io::Path& path) {
  const auto file = io::system_files().open(path, io::OpenMode::kRead);
  std::string content(file->status().size, '\0');
  file->read_exactly(0, {reinterpret_cast<std::uint8_t*>(content.data()), content.size()});
  return content;
}

Bench::Bench(std::size_t page_size)
    : scratch(io::system_files(), directory.path()), store(io::system_files(), {page_size}) {}

const io::PartFile& Bench::part(core::Role role,
                                const std::function<void(io::PartWriter&)>& write) {
  const io::Path path = directory / ("part-" + std::to_string(parts_.size()));
  const io::PartIdentity identity = core::part_identity(kBenchShardId, role);
  io::PartWriter writer(scratch, path, identity, store.page_size());
  write(writer);
  return *parts_.emplace_back(
      std::make_unique<io::PartFile>(store, path, identity, writer.finish()));
}

const io::PartFile& Bench::forge(const io::PartFile& part,
                                 const std::function<void(std::uint64_t, io::MutableBytes)>& edit) {
  const io::PartIdentity identity = part.identity();
  const std::uint64_t pages = part.layout().pages(part.page_size());
  std::string content = pages == 0 ? "" : read_file(part.path());
  for (std::uint64_t page = 0; page < pages; ++page) {
    const io::MutableBytes payload(
        reinterpret_cast<std::uint8_t*>(&content[page * part.page_size()]), part.payload_size());
    edit(page, payload);
  }
  sign_pages(content, identity, part.page_size());
  const io::Path path = directory.write("part-" + std::to_string(parts_.size()), content);
  return *parts_.emplace_back(std::make_unique<io::PartFile>(store, path, identity, part.layout()));
}

external::Text Bench::text(const Documents& documents) {
  external::Text text{0, documents.size(), {}, scratch.create(), scratch.create()};
  std::string bytes;
  std::vector<std::uint64_t> separators;
  for (const std::string& document : documents) {
    for (const std::uint8_t byte : io::as_bytes(document)) ++text.histogram[core::symbol_of(byte)];
    bytes += document;
    separators.push_back(bytes.size());
    bytes += static_cast<char>(core::kSeparatorByte);
  }
  text.length = bytes.size();
  text.histogram[core::kSeparator] = documents.size();
  text.bytes->write(0, io::as_bytes(bytes));
  text.separators->write(
      0, {reinterpret_cast<const std::uint8_t*>(separators.data()), separators.size() * 8});
  return text;
}

external::SuffixFile Bench::suffixes(const Oracle& oracle) {
  std::vector<external::Suffix> rows;
  for (std::size_t row = 0; row < oracle.bwt.size(); ++row) {
    rows.push_back(external::Suffix::of(oracle.suffix_array[row], oracle.bwt[row]));
  }
  const external::SuffixFile file(*files_.emplace_back(scratch.create()), rows.size());
  file.write(0, rows);
  return file;
}

}  // namespace psidex::test
