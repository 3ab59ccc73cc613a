#include "io/input/json_scanner.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cstring>
#include <optional>

#include "io/input/json_fields.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

constexpr std::size_t kDecodedChunkBytes = std::size_t{16} << 10;
constexpr std::size_t kUnicodeEscapeBytes = 6;

bool is_json_digit(char byte) { return byte >= '0' && byte <= '9'; }

/// The length of the start of `bytes` that holds no quote, backslash or control byte.
std::size_t plain_string_length(std::string_view bytes) {
  constexpr std::uint64_t kOnes = 0x0101010101010101;
  const auto any_below = [](std::uint64_t word, std::uint64_t bound) {
    return (word - kOnes * bound) & ~word & kOnes * 0x80;
  };
  std::size_t length = 0;
  for (std::uint64_t word = 0; length + sizeof(word) <= bytes.size(); length += sizeof(word)) {
    std::memcpy(&word, &bytes[length], sizeof(word));
    if ((any_below(word, ' ') | any_below(word ^ kOnes * '"', 1) |
         any_below(word ^ kOnes * '\\', 1)) != 0) {
      break;
    }
  }
  while (length < bytes.size() && byte_at(bytes, length) >= ' ' && bytes[length] != '"' &&
         bytes[length] != '\\') {
    ++length;
  }
  return length;
}

/// The code unit of the \uXXXX that `bytes` begin with.
std::optional<std::uint32_t> unicode_escape(std::string_view bytes) {
  if (bytes.size() < kUnicodeEscapeBytes || !bytes.starts_with("\\u")) return std::nullopt;
  std::uint32_t unit = 0;
  const char* end = bytes.data() + kUnicodeEscapeBytes;
  if (std::from_chars(bytes.data() + 2, end, unit, 16).ptr != end) return std::nullopt;
  return unit;
}

}  // namespace

JsonScanner::JsonScanner(ByteStream& stream, std::uint64_t max_bytes, KeptFields* kept)
    : stream_(stream), start_(stream.position()), max_bytes_(max_bytes), kept_(kept) {}

char JsonScanner::next_byte() {
  const std::string_view ahead = stream_.peek();
  return ahead.empty() ? kEnd : ahead.front();
}

void JsonScanner::advance(std::size_t count) {
  if (kept_ != nullptr) kept_->see(stream_.peek().substr(0, count));
  skip(count);
}

void JsonScanner::skip(std::size_t count) {
  stream_.skip(count);
  if (stream_.position() - start_ > max_bytes_) {
    throw Fault{fmt::format("the record is longer than the limit of {} bytes", max_bytes_)};
  }
}

char JsonScanner::peek() {
  for (;; skip(1)) {
    const char byte = next_byte();
    if (byte == '\n' && !stream_.peek().empty()) {
      if (ends_before_record_ && stream_.peek(2).starts_with("\n{")) return kEnd;
      ++lines_;
      line_start_ = stream_.position() + 1;
    } else if (byte != ' ' && byte != '\t' && byte != '\r') {
      return byte;
    }
  }
}

bool JsonScanner::accept(char token) {
  if (peek() != token) return false;
  advance(1);
  return true;
}

void JsonScanner::expect(char token, std::string_view wanted) {
  if (!accept(token)) unexpected(wanted);
}

void JsonScanner::unexpected(std::string_view wanted) {
  const char byte = next_byte();
  std::string found = fmt::format("byte 0x{:02X}", static_cast<std::uint8_t>(byte));
  if (byte > ' ' && byte < 0x7f) found = {'\'', byte, '\''};
  if (byte == kEnd) found = stream_.peek().empty() ? "the end of the file" : "the end of the line";
  throw Fault{fmt::format("invalid JSON at column {}: expected {}, found {}",
                          stream_.position() - line_start_ + 1, wanted, found)};
}

void JsonScanner::read_object(std::size_t max_key_bytes, const Output& member) {
  expect('{', "'{'");
  if (accept('}')) return;
  std::string key;
  if (kept_ != nullptr) max_key_bytes = kMaxFieldPathBytes + 1;
  do {
    if (peek() != '"') unexpected("a field's name in double quotes");
    key.clear();
    read_string(
        [&](std::string_view chunk) { key += chunk.substr(0, max_key_bytes - key.size()); });
    expect(':', "':'");
    if (kept_ != nullptr) kept_->enter(&key);
    member(key);
    if (kept_ != nullptr) kept_->leave();
  } while (accept(','));
  expect('}', "',' or '}'");
}

void JsonScanner::read_array(const std::function<void()>& element) {
  expect('[', "'['");
  if (accept(']')) return;
  do {
    if (kept_ != nullptr) kept_->enter(nullptr);
    element();
    if (kept_ != nullptr) kept_->leave();
  } while (accept(','));
  expect(']', "',' or ']'");
}

std::uint64_t JsonScanner::read_string(const Output& output) {
  expect('"', "a string");
  std::uint64_t lone_surrogates = 0;
  decoded_.clear();
  for (char byte = next_byte(); byte != '"'; byte = next_byte()) {
    if (byte == '\\') {
      lone_surrogates += read_escape(decoded_) ? 1 : 0;
    } else {
      const std::string_view ahead = stream_.peek();
      const std::size_t length = plain_string_length(ahead);
      if (length == 0)
        unexpected(byte == kEnd ? "a closing quote" : "an escape for a control byte");
      decoded_.append(ahead.data(), length);
      advance(length);
    }
    if (decoded_.size() >= kDecodedChunkBytes) {
      output(decoded_);
      decoded_.clear();
    }
  }
  advance(1);
  output(decoded_);
  return lone_surrogates;
}

bool JsonScanner::read_escape(std::string& out) {
  const std::string_view ahead = stream_.peek(2 * kUnicodeEscapeBytes);
  const std::optional<std::uint32_t> unit = unicode_escape(ahead);
  if (!unit) {
    advance(1);
    const std::size_t index = std::string_view("n\"t\\r/bf").find(next_byte());
    if (index == std::string_view::npos) unexpected("a valid escape");
    out.push_back("\n\"\t\\\r/\b\f"[index]);
    advance(1);
    return false;
  }
  std::uint32_t point = *unit;
  if (is_high_surrogate(point)) {
    const std::uint32_t low = unicode_escape(ahead.substr(kUnicodeEscapeBytes)).value_or(0);
    if (is_low_surrogate(low)) {
      point = join_surrogates(point, low);
      advance(kUnicodeEscapeBytes);
    }
  }
  advance(kUnicodeEscapeBytes);
  const bool lone = is_surrogate(point);
  std::uint8_t bytes[4];
  out += as_text({bytes, encode_utf8(lone ? kReplacementCharacter : point, bytes)});
  return lone;
}

void JsonScanner::read_digits(const Output& output) {
  if (!is_json_digit(next_byte())) unexpected("a digit");
  for (char byte = next_byte(); is_json_digit(byte); byte = next_byte()) {
    output({&byte, 1});
    advance(1);
  }
}

void JsonScanner::read_number(const Output& output) {
  const auto take_one_of = [&](std::string_view bytes) {
    const char byte = next_byte();
    if (bytes.find(byte) == std::string_view::npos) return false;
    output({&byte, 1});
    advance(1);
    return true;
  };
  take_one_of("-");
  if (!take_one_of("0")) read_digits(output);
  if (take_one_of(".")) read_digits(output);
  if (take_one_of("eE")) {
    take_one_of("+-");
    read_digits(output);
  }
}

void JsonScanner::skip_value(unsigned depth) {
  const char first = peek();
  if ((first == '{' || first == '[') && depth >= kMaxJsonDepth) {
    throw Fault{fmt::format("the record nests deeper than the limit of {} levels", kMaxJsonDepth)};
  }
  if (first == '"') {
    read_string(kIgnoreChunks);
  } else if (first == '{') {
    read_object(0, [&](std::string_view) { skip_value(depth + 1); });
  } else if (first == '[') {
    read_array([&] { skip_value(depth + 1); });
  } else {
    for (const std::string_view word : {"true", "false", "null", "NaN", "Infinity", "-Infinity"}) {
      if (first != word.front() || !stream_.skip_prefix(word)) continue;
      // JSON has no NaN and no Infinity.
      if (kept_ != nullptr) kept_->see(first >= 'a' ? word : "null");
      return;
    }
    if (first != '-' && !is_json_digit(first)) unexpected("a value");
    read_number(kIgnoreChunks);
  }
}

std::string_view JsonScanner::next_kind() {
  const char first = peek();
  if (first == '"') return "a string";
  if (first == '{') return "an object";
  if (first == '[') return "an array";
  if (first == 't' || first == 'f') return "a boolean";
  return first == 'n' ? "null" : "a number";
}

}  // namespace psidex::io
