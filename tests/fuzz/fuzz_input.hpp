#pragma once

#include <algorithm>
#include <cstdlib>
#include <string>
#include <utility>
#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/input/inputs.hpp"

namespace psidex::fuzz {

inline void insist(bool invariant) {
  if (!invariant) std::abort();
}

/// Delivers its bytes one at a time, so that every token is split between reads.
class ByteByByte final : public io::ByteSource {
 public:
  explicit ByteByByte(io::Bytes content) : rest_(content) {}

  std::size_t read(io::MutableBytes out) override {
    if (rest_.empty()) return 0;
    out.front() = rest_.front();
    rest_ = rest_.subspan(1);
    return 1;
  }

 private:
  io::Bytes rest_;
};

inline io::ByteStream input_stream(io::Bytes content, bool slowly) {
  if (slowly) return {std::make_unique<ByteByByte>(content), "in"};
  return {content, "in"};
}

/// What a reader made of some bytes.
struct Reading final : io::DocumentSink {
  struct Document {
    std::string name;
    std::string text;

    bool operator==(const Document&) const = default;
  };

  void append(io::Bytes bytes) override { unfinished += io::as_text(bytes); }
  void end_document(std::string_view name) override {
    insist(name.size() <= io::kMaxNameBytes);
    documents.push_back({std::string(name), std::exchange(unfinished, {})});
  }
  void commit() override { std::abort(); }
  void roll_back() override { std::abort(); }

  /// Keeps the error, which must name the line. Without one, no text may be left over.
  template <class Read>
  void run(const Read& read) {
    try {
      read();
      insist(unfinished.empty());
    } catch (const io::BadInput& refusal) {
      error = refusal.what();
      insist(error.starts_with("in, line "));
    }
  }

  [[nodiscard]] bool same_as(const Reading& other) const {
    return documents == other.documents && error == other.error;
  }

  std::vector<Document> documents;
  std::string unfinished;
  std::string error;
};

}  // namespace psidex::fuzz
