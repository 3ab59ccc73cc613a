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

/// Delivers its bytes `step` at a time, so that tokens are split between reads.
class Trickle final : public io::ByteSource {
 public:
  Trickle(io::Bytes content, std::size_t step) : rest_(content), step_(step) {}

  std::size_t read(io::MutableBytes out) override {
    const std::size_t count = std::min({rest_.size(), out.size(), step_});
    std::copy_n(rest_.begin(), count, out.begin());
    rest_ = rest_.subspan(count);
    return count;
  }

 private:
  io::Bytes rest_;
  std::size_t step_;
};

inline io::ByteStream input_stream(io::Bytes content, bool slowly) {
  return {std::make_unique<Trickle>(content, slowly ? 1 : content.size()), "in"};
}

inline io::Scratch& fuzz_scratch() {
  static io::Scratch scratch(io::system_files(), std::filesystem::temp_directory_path());
  return scratch;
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
