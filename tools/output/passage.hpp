#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>

#include "psidex/index.hpp"
#include "tools/output/escape.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {

/// Bytes [begin, end) of a document.
struct Passage {
  std::uint64_t document;
  std::uint64_t begin;
  std::uint64_t end;
  /// Those bytes, if they are decoded already.
  std::optional<std::string_view> text = {};
};

/// A passage of up to this many bytes is one chunk.
inline constexpr std::size_t kPassageChunkBytes = std::size_t{64} << 10;

/// Streams a passage in bounded memory, in chunks that split no UTF-8 character.
void for_each_chunk(Reader& reader, const Passage& passage,
                    const std::function<void(std::string_view)>& take);

void print_passage(Output& out, Reader& reader, const Passage& passage, Escaping escaping = {});

}  // namespace psidex::cli
