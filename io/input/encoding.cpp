#include "io/input/encoding.hpp"

#include <algorithm>

#include "io/input/transcoders.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

struct WideMark {
  std::string_view bytes;
  WideEncoding encoding;
};

/// UTF-32 comes first, since one of its marks begins with one of UTF-16's.
constexpr WideMark kWideMarks[] = {{{"\xff\xfe\0\0", 4}, {4, false}},
                                   {{"\0\0\xfe\xff", 4}, {4, true}},
                                   {"\xff\xfe", {2, false}},
                                   {"\xfe\xff", {2, true}}};

/// The kinds of characters in a sample that is read as UTF-16 or UTF-32.
struct WideCensus {
  WideCensus(std::string_view sample, WideEncoding encoding) {
    for (; sample.size() >= encoding.unit_bytes; sample.remove_prefix(encoding.unit_bytes)) {
      const std::uint32_t unit = encoding.unit(sample);
      ++units;
      if (encoding.starts_with_pair(sample)) {
        sample.remove_prefix(encoding.unit_bytes);
      } else if (unit == '\n') {
        ++newlines;
        ++ascii;
      } else if ((unit >= ' ' && unit < 0x7f) || (unit >= '\t' && unit <= '\r') || unit == 0x1b) {
        ++ascii;
      } else if (unit < ' ' || unit == 0xffff || unit > 0x10ffff) {
        ++unlikely;
      } else if (is_surrogate(unit)) {
        // The sample may have cut a pair in two.
        if (sample.size() > 2 || !is_high_surrogate(unit)) ++unlikely;
      }
    }
  }

  std::size_t units = 0;
  std::size_t ascii = 0;
  std::size_t newlines = 0;
  /// Control characters, lone surrogates and the like: 3% of random bytes, and more of most files.
  std::size_t unlikely = 0;
};

bool reads_as_wide_text(std::string_view sample, WideEncoding encoding) {
  const WideCensus census(sample, encoding);
  if (2 * census.ascii > census.units) return true;
  return sample.size() % encoding.unit_bytes == 0 && 200 * census.unlikely <= census.units;
}

bool holds_nul(std::string_view sample) { return sample.find('\0') != std::string_view::npos; }

bool reads_as_utf8(std::string_view sample) {
  Utf8Check check;
  check.feed(sample);
  return sample.size() < ByteStream::kWindow ? check.valid() : check.valid_so_far();
}

/// An encoding's name in lower case and without punctuation, such as "utf16le".
std::string plain_name(const std::string& encoding) {
  std::string name;
  for (const char letter : encoding) {
    if (letter != '-' && letter != '_') name.push_back(static_cast<char>(letter | 0x20));
  }
  return name;
}

/// The size of a code unit if `name` is UTF-16 or UTF-32, and otherwise 0.
std::size_t wide_unit_bytes(std::string_view name) {
  if (name.starts_with("utf16") || name.starts_with("ucs2") || name.starts_with("unicode"))
    return 2;
  return name.starts_with("utf32") || name.starts_with("ucs4") ? 4 : 0;
}

/// Unmarked text is big-endian by RFC 2781 §4.3, but Windows writes little-endian, so both are
/// tried.
bool is_big_endian(std::string_view name, std::string_view sample, std::size_t unit_bytes) {
  if (name.ends_with("be") || name.ends_with("big")) return true;
  if (name.ends_with("le")) return false;
  const WideCensus big(sample, {unit_bytes, true});
  const WideCensus little(sample, {unit_bytes, false});
  return big.ascii + little.unlikely >= little.ascii + big.unlikely;
}

ByteStream convert_unmarked(ByteStream stream, std::string_view sample, std::string encoding,
                            FileDiagnostics& diagnostics) {
  const std::string name = plain_name(encoding);
  if (name.empty() || name == "utf8") return stream;
  if (const std::size_t unit = wide_unit_bytes(name); unit > 0) {
    return decode_wide(std::move(stream), {unit, is_big_endian(name, sample, unit)}, diagnostics);
  }
  // iconv's Shift JIS has '¥' and '‾' where every file of today means '\' and '~'.
  for (const std::string_view alias : {"shiftjis", "sjis", "mskanji", "csshiftjis"}) {
    if (name == alias) encoding = "CP932";
  }
  if (holds_nul(sample) && !has_wide_units(encoding)) {
    if (looks_like_utf16(sample, false)) {
      diagnostics.note(Diagnostic::kUnmarkedUtf16);
    } else if (!has_many_controls(sample)) {
      diagnostics.note(Diagnostic::kBinaryNotConverted);
    }
    return stream;
  }
  return decode_with_iconv(std::move(stream), encoding, diagnostics);
}

}  // namespace

ByteStream decode_text(ByteStream stream, std::string_view sample, const std::string& encoding,
                       FileDiagnostics& diagnostics) {
  if (sample.starts_with(kUtf8Mark)) {
    if (holds_nul(sample) && !reads_as_utf8(sample)) {
      diagnostics.note(Diagnostic::kFalseMark);
    } else {
      stream.skip(kUtf8Mark.size());
    }
    return stream;
  }
  for (const WideMark& mark : kWideMarks) {
    if (!sample.starts_with(mark.bytes)) continue;
    const bool named = wide_unit_bytes(plain_name(encoding)) == mark.encoding.unit_bytes;
    if (!named && !reads_as_wide_text(sample.substr(mark.bytes.size()), mark.encoding)) {
      diagnostics.note(Diagnostic::kFalseMark);
      return stream;
    }
    stream.skip(mark.bytes.size());
    return decode_wide(std::move(stream), mark.encoding, diagnostics);
  }
  return convert_unmarked(std::move(stream), sample, encoding, diagnostics);
}

bool has_many_controls(std::string_view sample) {
  const auto is_odd = [](std::uint8_t byte) {
    return byte > 0 && byte < ' ' && (byte < '\a' || byte > '\r') && byte != 0x1a && byte != 0x1b;
  };
  return 50 * static_cast<std::size_t>(std::ranges::count_if(sample, is_odd)) > sample.size();
}

bool has_colour_code(std::string_view text) {
  for (std::size_t at = 0; (at = text.find("\x1b[", at)) != std::string_view::npos;) {
    at = text.find_first_not_of("0123456789;:", at + 2);
    if (at != std::string_view::npos && text[at] == 'm') return true;
  }
  return false;
}

bool looks_like_utf16(std::string_view sample, bool need_newline) {
  if (sample.size() < 4 || sample.size() % 2 != 0 || !holds_nul(sample)) return false;
  for (const bool big_endian : {false, true}) {
    const WideCensus census(sample, {2, big_endian});
    const bool evident = census.newlines > 0 || (!need_newline && 2 * census.ascii > census.units);
    if (evident && 1000 * census.unlikely <= census.units) return true;
  }
  return false;
}

}  // namespace psidex::io
