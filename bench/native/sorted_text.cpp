#include "bench/native/sorted_text.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "bench/native/commands.hpp"
#include "external/phases/sort/sort_suffixes.hpp"

namespace psidex::bench {
namespace {

constexpr std::uint64_t kAmpleMemory = std::uint64_t{8} << 30;
constexpr const char* kSuffixesName = "suffixes";

/// Describes the text as one document.
core::Histogram histogram_of(std::string_view text) {
  core::Histogram histogram{};
  histogram[core::kSeparator] = 1;
  for (const std::uint8_t byte : io::as_bytes(text)) ++histogram[core::symbol_of(byte)];
  return histogram;
}

external::Text gather(std::string_view bytes, io::Scratch& scratch) {
  const std::uint64_t size = bytes.size();
  external::Text text{size + 1, 1, histogram_of(bytes), scratch.create(), scratch.create()};
  text.bytes->write(0, io::as_bytes(bytes));
  text.bytes->write(size, {&core::kSeparatorByte, 1});
  text.separators->write(0, {reinterpret_cast<const std::uint8_t*>(&size), sizeof(size)});
  return text;
}

}  // namespace

void sort_text(Words words) {
  const MappedText mapped(words[0]);
  io::Scratch scratch(io::system_files(), words[1]);
  const external::Text text = gather(mapped.view(), scratch);
  const auto file = scratch.open(kSuffixesName, io::OpenMode::kCreate);
  external::sort_suffixes(text, {*file, text.length}, {scratch, kAmpleMemory, 1});
}

SortedText::SortedText(Words words)
    : text_(words[0]),
      scratch_(io::system_files(), words[1]),
      file_(scratch_.open(kSuffixesName, io::OpenMode::kRead)),
      suffixes_(*file_, text().size() + 1),
      shape_{suffixes_.rows(), 1},
      store_(io::system_files(), {std::stoull(words[2])}) {
  // The whole text is the shortest suffix that starts with it.
  shape_.primary_row = rows_of(text()).begin;
}

SortedText::~SortedText() {
  std::error_code ignored;
  for (const io::PartFile& part : parts_) std::filesystem::remove(part.path(), ignored);
}

core::Histogram SortedText::histogram() const { return histogram_of(text()); }

external::Text SortedText::gathered() { return gather(text(), scratch_); }

external::Workspace SortedText::workspace() { return {scratch_, kAmpleMemory, 1}; }

const io::PartFile& SortedText::write_part(core::Role role,
                                           const std::function<void(io::PartWriter&)>& write) {
  const io::Path path = scratch_.directory() / fmt::format("part-{}-{}", ::getpid(), parts_.size());
  io::PartWriter writer(scratch_, path, core::part_identity(1, role), store_.page_size());
  write(writer);
  return parts_.emplace_back(store_, path, writer.identity(), writer.finish());
}

core::RowRange SortedText::rows_of(std::string_view pattern) const {
  const auto first_row = [&](bool past_matches) {
    core::RowRange rows{0, suffixes_.rows()};
    while (!rows.empty()) {
      const core::Row probe = rows.begin + rows.size() / 2;
      external::Suffix suffix{};
      suffixes_.read(probe, {&suffix, 1});
      const int order = text().substr(suffix.position(), pattern.size()).compare(pattern);
      const bool before = order < 0 || (order == 0 && past_matches);
      rows = before ? core::RowRange{probe + 1, rows.end} : core::RowRange{rows.begin, probe};
    }
    return rows.begin;
  };
  return {first_row(false), first_row(true)};
}

}  // namespace psidex::bench
