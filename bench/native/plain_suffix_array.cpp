#include "bench/native/plain_suffix_array.hpp"

#include <divsufsort.h>

#include <algorithm>

#include "bench/native/commands.hpp"
#include "core/format/roles.hpp"
#include "io/part_writer.hpp"

namespace psidex::bench {
namespace {

using Cell = saidx_t;

constexpr io::PartIdentity kPlainCells = core::part_identity(1, core::Role::kLocate);
constexpr io::PartIdentity kPlainText = core::part_identity(1, core::Role::kText);

/// Sorts into a fresh array, whose page faults are part of any sort's cost.
io::Buffer<Cell> divsufsort_cells(io::Bytes text) {
  require(text.size() <= INT32_MAX, "the text is too long for 4-byte cells");
  io::Buffer<Cell> cells(text.size());
  require(divsufsort(text.data(), cells.data(), static_cast<Cell>(text.size())) == 0,
          "libdivsufsort failed");
  return cells;
}

void write_raw_pages(const io::Path& path, io::PartIdentity identity, std::size_t page_size,
                     io::Bytes bytes) {
  io::Scratch scratch(io::system_files(), path.parent_path());
  io::PartWriter part(scratch, path, identity, page_size);
  for (std::size_t at = 0; at < bytes.size(); at += part.payload_size()) {
    part.append_page(bytes.subspan(at, std::min(part.payload_size(), bytes.size() - at)));
  }
  static_cast<void>(part.finish());
}

io::PartLayout raw_layout(std::uint64_t bytes, std::size_t page_size) {
  const std::uint64_t payload = page_size - io::kChecksumBytes;
  return {(bytes + payload - 1) / payload};
}

}  // namespace

void time_divsufsort(Words words) {
  const auto file = io::system_files().open(words[0], io::OpenMode::kRead);
  const io::Buffer<std::uint8_t> text(file->status().size);
  file->read_exactly(0, text.span());
  io::Buffer<Cell> cells;
  emit("divsufsort", {{"seconds", seconds_of([&] { cells = divsufsort_cells(text.span()); })}});
}

void build_plain(Words words) {
  const MappedText text(words[0]);
  const io::Path directory = words[1];
  const std::size_t page_size = std::stoull(words[2]);
  const io::Buffer<Cell> cells = divsufsort_cells(io::as_bytes(text.view()));
  write_raw_pages(directory / "text", kPlainText, page_size, io::as_bytes(text.view()));
  write_raw_pages(
      directory / "cells", kPlainCells, page_size,
      {reinterpret_cast<const std::uint8_t*>(cells.data()), cells.size() * sizeof(Cell)});
}

PlainSuffixArray::PlainSuffixArray(const io::Path& directory, std::uint64_t length,
                                   std::size_t page_size)
    : length_(length),
      store_(io::system_files(), {page_size, 0, true}),
      cells_(store_, directory / "cells", kPlainCells,
             raw_layout(length * sizeof(Cell), page_size)),
      text_(store_, directory / "text", kPlainText, raw_layout(length, page_size)) {}

std::uint64_t PlainSuffixArray::count(std::string_view pattern, ReadCounts& reads) {
  io::PageReader reader(store_);
  const auto first_above = [&](std::uint64_t begin, std::uint64_t end, int sign) {
    while (begin < end) {
      const std::uint64_t probe = begin + (end - begin) / 2;
      if (order(reader, probe, pattern) > sign) {
        end = probe;
      } else {
        begin = probe + 1;
      }
    }
    return begin;
  };
  std::uint64_t begin = 0;
  std::uint64_t end = length_;
  while (begin < end) {
    const std::uint64_t probe = begin + (end - begin) / 2;
    const int sign = order(reader, probe, pattern);
    if (sign < 0) {
      begin = probe + 1;
    } else if (sign > 0) {
      end = probe;
    } else {
      begin = first_above(begin, probe, -1);
      end = first_above(probe + 1, end, 0);
      break;
    }
  }
  reads += reader.counts();
  return end - begin;
}

int PlainSuffixArray::order(io::PageReader& reader, std::uint64_t row,
                            std::string_view pattern) const {
  const std::size_t payload = text_.payload_size();
  Cell cell = 0;
  const io::PageRef cells = reader.get(cells_, row * sizeof(Cell) / payload);
  std::memcpy(&cell, &cells->payload()[row * sizeof(Cell) % payload], sizeof(Cell));

  for (auto at = static_cast<std::uint64_t>(cell); !pattern.empty();) {
    if (at == length_) return -1;
    const io::PageRef page = reader.get(text_, at / payload);
    const std::size_t size = std::min({pattern.size(), payload - at % payload, length_ - at});
    const int sign = std::memcmp(&page->payload()[at % payload], pattern.data(), size);
    if (sign != 0) return sign < 0 ? -1 : 1;
    pattern.remove_prefix(size);
    at += size;
  }
  return 0;
}

}  // namespace psidex::bench
