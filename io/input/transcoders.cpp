#include "io/input/transcoders.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <cerrno>

namespace psidex::io {
namespace {

class WideSource final : public ByteSource {
 public:
  WideSource(ByteStream stream, WideEncoding encoding, FileDiagnostics& diagnostics)
      : stream_(std::move(stream)), encoding_(encoding), diagnostics_(diagnostics) {}

  std::size_t read(MutableBytes out) override {
    const WideEncoding encoding = encoding_;
    std::string_view in = stream_.peek(encoding.unit_bytes);
    if (in.empty()) return 0;
    if (in.size() < encoding.unit_bytes) fail("ends in the middle of a character");
    if (is_high_surrogate(encoding.unit(in))) in = stream_.peek(4);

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
          diagnostics_.count_lone_surrogate();
          point = kReplacementCharacter;
        }
      }
      if (point > 0x10ffff) fail("holds a number that is no character");
      in.remove_prefix(encoding.unit_bytes);
      produced += encode_utf8(point, &out[produced]);
    }
    stream_.skip(offered - in.size());
    return produced;
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    stream_.fail(fmt::format("the UTF-{} text {}", 8 * encoding_.unit_bytes, cause));
  }

  ByteStream stream_;
  WideEncoding encoding_;
  FileDiagnostics& diagnostics_;
};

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

}  // namespace

ByteStream decode_wide(ByteStream stream, WideEncoding encoding, FileDiagnostics& diagnostics) {
  std::string name = stream.name();
  return {std::make_unique<WideSource>(std::move(stream), encoding, diagnostics), std::move(name)};
}

ByteStream decode_with_iconv(ByteStream stream, const std::string& encoding,
                             FileDiagnostics& diagnostics) {
  std::string name = stream.name();
  return {std::make_unique<IconvSource>(std::move(stream), encoding, diagnostics), std::move(name)};
}

void require_known_encoding(const std::string& encoding) { static_cast<void>(Iconv(encoding)); }

bool has_wide_units(const std::string& encoding) {
  std::uint8_t bytes[ByteSource::kMinRoom];
  std::string_view in = "A";
  MutableBytes out(bytes);
  return Iconv(encoding).convert(in, out) == EINVAL;
}

}  // namespace psidex::io
