#include "io/input/encoding.hpp"

#include <algorithm>

#include "io/input/transcoders.hpp"
#include "io/input/utf8.hpp"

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

ByteStream convert_unmarked(ByteStream stream, std::string_view sample, const std::string& encoding,
                            Findings& findings) {
  if (encoding.empty()) return stream;
  std::string name;
  for (const char letter : encoding) {
    if (letter != '-' && letter != '_') name.push_back(static_cast<char>(letter | 0x20));
  }
  if (name == "utf8") return stream;
  if (name == "utf16le" || name == "utf16be") {
    return decode_wide(std::move(stream), {2, name == "utf16be"}, findings);
  }
  if (holds_nul(sample) && !has_wide_units(encoding)) {
    findings.note(looks_like_utf16(sample, false) ? Remark::kUnmarkedUtf16
                                                  : Remark::kBinaryNotConverted);
    return stream;
  }
  const auto is_high = [](char byte) { return (byte & 0x80) != 0; };
  if (std::ranges::any_of(sample, is_high) && reads_as_utf8(sample)) {
    findings.note(Remark::kUtf8Converted);
  }
  return decode_with_iconv(std::move(stream), encoding);
}

}  // namespace

ByteStream decode_text(ByteStream stream, std::string_view sample, const std::string& encoding,
                       Findings& findings) {
  if (sample.starts_with(kUtf8Mark)) {
    if (holds_nul(sample) && !reads_as_utf8(sample)) {
      findings.note(Remark::kFalseMark);
    } else {
      stream.skip(kUtf8Mark.size());
    }
    return stream;
  }
  for (const WideMark& mark : kWideMarks) {
    if (!sample.starts_with(mark.bytes)) continue;
    if (!reads_as_wide_text(sample.substr(mark.bytes.size()), mark.encoding)) {
      findings.note(Remark::kFalseMark);
      return stream;
    }
    stream.skip(mark.bytes.size());
    return decode_wide(std::move(stream), mark.encoding, findings);
  }
  return convert_unmarked(std::move(stream), sample, encoding, findings);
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
