#include "io/input/token_files.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cstring>
#include <utility>
#include <vector>

#include "io/input/archive.hpp"
#include "io/input/file_names.hpp"

namespace psidex::io {
namespace {

struct IdLayout {
  std::size_t width;
  bool is_signed = false;
  /// The number of ids, and for a matrix the ids of each row, if a header tells.
  std::uint64_t ids = UINT64_MAX;
  std::uint64_t row_ids = UINT64_MAX;
};

/// What follows a key in the Python dictionary of a .npy header. Empty if the key is missing.
std::string_view npy_value(std::string_view header, std::string_view key) {
  const std::size_t at = header.find(key);
  return at == std::string_view::npos ? "" : header.substr(at + key.size());
}

/// Consumes the header of a .npy file, after its magic string.
IdLayout read_npy_header(ByteStream& stream) {
  const std::size_t prefix = stream.peek().starts_with('\1') ? 4 : 6;
  if (stream.peek(prefix).size() < prefix) stream.fail("its .npy header is cut short");
  const std::uint64_t size = prefix + little_endian_value(stream.peek().substr(2, prefix - 2));
  const std::string_view header = stream.sample().substr(0, size);
  if (header.size() < size) stream.fail("its .npy header is cut short, or too long");

  const std::string_view type = npy_value(header, "'descr': '").substr(0, 4);
  const auto is_at = [&](std::size_t at, std::string_view choices) {
    return at < type.size() && choices.find(type[at]) != std::string_view::npos;
  };
  if (!is_at(0, "<|") || !is_at(1, "ui") || !is_at(2, "1248") || !is_at(3, "'")) {
    stream.fail("its array does not hold little-endian integers");
  }
  std::string_view shape = npy_value(header, "'shape': (");
  std::vector<std::uint64_t> lengths;
  while (!shape.starts_with(')')) {
    const auto [end, error] =
        std::from_chars(shape.data(), shape.data() + shape.size(), lengths.emplace_back());
    if (error != std::errc()) stream.fail("its .npy header has no shape");
    shape.remove_prefix(static_cast<std::size_t>(end - shape.data()));
    while (shape.starts_with(',') || shape.starts_with(' ')) shape.remove_prefix(1);
  }
  if (lengths.empty() || lengths.size() > 2 ||
      (lengths.size() == 2 && !npy_value(header, "'fortran_order': ").starts_with("False"))) {
    stream.fail("its array is neither a vector nor a matrix in C order");
  }
  const IdLayout layout{static_cast<std::size_t>(type[2] - '0'), type[1] == 'i',
                        lengths[0] * (lengths.size() == 2 ? lengths[1] : 1),
                        lengths.size() == 2 ? lengths[1] : UINT64_MAX};
  stream.skip(size);
  return layout;
}

}  // namespace

void read_token_file(ByteStream& stream, const InputOptions& options, DocumentSink& sink) {
  // Any bytes would pass for ids.
  if (starts_like_archive(stream.name(), stream.sample())) {
    stream.fail(
        "it is a tar or zip archive, as a .npz is, and not ids; --unpack reads its members");
  }
  if (is_table(row_format_by_name(stream.name()))) {
    stream.fail("it is a table, and not ids; save its column of ids as .npy");
  }
  const IdLayout layout = stream.skip_prefix("\x93NUMPY")
                              ? read_npy_header(stream)
                              : IdLayout{options.format == InputFormat::kU16 ? 2U : 4U};
  const bool is_divided = options.separator || layout.row_ids != UINT64_MAX;
  sink.describe(is_divided ? stream.name() : "");

  std::vector<std::uint32_t> ids;
  std::uint64_t documents = 0;
  const auto flush = [&] {
    sink.append(bytes_of(ids));
    ids.clear();
  };
  const auto end_document = [&] {
    flush();
    sink.end_document(is_divided ? fmt::format("{}#{}", stream.name(), ++documents)
                                 : stream.name());
  };
  // A separator at either end of a row, or of the file, has no empty document beyond it.
  std::uint64_t column = 0;
  bool is_open = false;
  std::uint64_t count = 0;
  for (std::string_view chunk; (chunk = stream.peek(layout.width)).size() >= layout.width;) {
    const std::size_t whole = chunk.size() / layout.width * layout.width;
    for (std::size_t at = 0; at < whole; at += layout.width, ++count) {
      std::uint64_t id = 0;
      std::memcpy(&id, chunk.data() + at, layout.width);
      if (id > UINT32_MAX || (layout.is_signed && id >> (8 * layout.width - 1) != 0)) {
        stream.fail(fmt::format("its id at index {} is negative, or far too large", count));
      }
      is_open = options.separator != id;
      if (is_open) {
        ids.push_back(static_cast<std::uint32_t>(id));
      } else if (column > 0) {
        end_document();
      }
      if (++column < layout.row_ids) continue;
      if (std::exchange(is_open, false)) end_document();
      column = 0;
    }
    flush();
    stream.skip(whole);
  }
  if (!stream.peek().empty()) {
    stream.fail(fmt::format("it ends within an id of {} bytes; check --format", layout.width));
  }
  if (layout.ids != UINT64_MAX && count != layout.ids) {
    stream.fail(fmt::format("it has {} ids, and its .npy header says {}", count, layout.ids));
  }
  if (is_open || !is_divided) end_document();
}

}  // namespace psidex::io
