#include "io/input/encoding.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <cerrno>

#include "io/text.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// UTF-16 or UTF-32.
struct WideEncoding {
  std::size_t unit_bytes;
  bool big_endian;

  /// The code unit that `bytes` begin with.
  [[nodiscard]] std::uint32_t unit(std::string_view bytes) const {
    const auto pair = [&](std::size_t at) {
      return byte_at(bytes, at + (big_endian ? 1 : 0)) | byte_at(bytes, at + (big_endian ? 0 : 1))
                                                             << 8;
    };
    if (unit_bytes == 2) return pair(0);
    return big_endian ? pair(0) << 16 | pair(2) : pair(2) << 16 | pair(0);
  }

  [[nodiscard]] bool starts_with_pair(std::string_view bytes) const {
    return unit_bytes == 2 && bytes.size() >= 4 && is_high_surrogate(unit(bytes)) &&
           is_low_surrogate(unit(bytes.substr(2)));
  }
};

/// Lone surrogates become U+FFFD, and are counted in `diagnostics`.
ByteStream decode_wide(ByteStream wide, WideEncoding form, FileDiagnostics& diagnostics) {
  std::string name = wide.name();
  auto read = [stream = std::move(wide), form,
               &diagnostics](MutableBytes out) mutable -> std::size_t {
    const WideEncoding encoding = form;  // Stores to `out` cannot alias a local copy.
    const auto fail = [&](std::string_view cause) {
      stream.fail(fmt::format("the UTF-{} text {}", 8 * form.unit_bytes, cause));
    };
    std::string_view in = stream.peek(encoding.unit_bytes);
    if (in.empty()) return 0;
    if (in.size() < encoding.unit_bytes) fail("ends in the middle of a character");
    if (is_high_surrogate(encoding.unit(in))) in = stream.peek(4);

    const std::size_t offered = in.size();
    std::size_t produced = 0;
    while (in.size() >= encoding.unit_bytes && produced + 4 <= out.size()) {
      std::uint32_t point = encoding.unit(in);
      if (is_surrogate(point)) {
        if (in.size() < 4 && produced > 0) break;  // The pair's second half is not buffered yet.
        if (encoding.starts_with_pair(in)) {
          in.remove_prefix(2);
          point = join_surrogates(point, encoding.unit(in));
        } else {
          diagnostics.count_lone_surrogate();
          point = kReplacementCharacter;
        }
      }
      if (point > 0x10ffff) fail("holds a number that is no character");
      in.remove_prefix(encoding.unit_bytes);
      produced += encode_utf8(point, &out[produced]);
    }
    stream.skip(offered - in.size());
    return produced;
  };
  return {source_from(std::move(read)), std::move(name)};
}

class Iconv {
 public:
  explicit Iconv(const std::string& encoding) : handle_(::iconv_open("UTF-8", encoding.c_str())) {
    if (reinterpret_cast<std::intptr_t>(handle_) == -1) {
      throw UsageError(
          fmt::format("unknown --encoding '{}'; `iconv -l` lists the names", encoding));
    }
  }
  Iconv(const Iconv&) = delete;
  Iconv& operator=(const Iconv&) = delete;
  ~Iconv() { ::iconv_close(handle_); }

  /// Shortens `in` and `out` by what it used, and returns 0 or errno. An empty `in` flushes.
  int convert(std::string_view& in, MutableBytes& out) {
    char* from = const_cast<char*>(in.data());
    char* to = reinterpret_cast<char*>(out.data());
    std::size_t left = in.size();
    std::size_t room = out.size();
    const bool failed =
        ::iconv(handle_, in.empty() ? nullptr : &from, &left, &to, &room) == SIZE_MAX;
    in.remove_prefix(in.size() - left);
    out = out.last(room);
    return failed ? errno : 0;
  }

 private:
  iconv_t handle_;
};

/// Bytes that the encoding does not define are a BadInput. A stream that is UTF-8 already is noted
/// in the diagnostics.
class IconvSource final : public ByteSource {
 public:
  IconvSource(ByteStream stream, const std::string& encoding, FileDiagnostics& diagnostics)
      : stream_(std::move(stream)),
        encoding_(encoding),
        iconv_(encoding),
        diagnostics_(diagnostics) {}

  std::size_t read(MutableBytes out) override {
    constexpr std::size_t kLongestCharacter = 16;
    for (;;) {
      const std::string_view offered = stream_.peek(kLongestCharacter);
      std::string_view in = offered;
      MutableBytes room = out;
      const int code = iconv_.convert(in, room);
      watch(offered.substr(0, offered.size() - in.size()));
      if (offered.empty() && beyond_ascii_ && utf8_.valid())
        diagnostics_.note(Diagnostic::kUtf8Converted);
      stream_.skip(offered.size() - in.size());
      const MutableBytes produced = out.first(out.size() - room.size());
      line_ += std::count(produced.begin(), produced.end(), '\n');
      if (!produced.empty() || offered.empty()) return produced.size();
      if (code != 0 && in.size() == offered.size()) {
        throw BadInput(
            fmt::format("{}, line {}: byte 0x{:02X} starts no character of {}; check --encoding",
                        stream_.name(), line_, byte_at(in, 0), encoding_));
      }
    }
  }

 private:
  void watch(std::string_view bytes) {
    utf8_.feed(bytes);
    beyond_ascii_ =
        beyond_ascii_ || std::ranges::any_of(bytes, [](char byte) { return (byte & 0x80) != 0; });
  }

  ByteStream stream_;
  std::string encoding_;
  Iconv iconv_;
  FileDiagnostics& diagnostics_;
  Utf8Check utf8_;
  bool beyond_ascii_ = false;
  std::uint64_t line_ = 1;
};

/// Whether the encoding's code units exceed one byte, so that NULs are no sign of binary data.
bool has_wide_units(const std::string& encoding) {
  std::uint8_t bytes[ByteSource::kMinRoom];
  std::string_view in = "A";
  MutableBytes out(bytes);
  return Iconv(encoding).convert(in, out) == EINVAL;
}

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
  std::string name = ascii_lower(encoding);
  std::erase_if(name, [](char letter) { return letter == '-' || letter == '_'; });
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
  std::string file = stream.name();
  return {std::make_unique<IconvSource>(std::move(stream), encoding, diagnostics), std::move(file)};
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

void require_known_encoding(const std::string& encoding) { static_cast<void>(Iconv(encoding)); }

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
