#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/input/inputs.hpp"

namespace psidex::test {

/// Each document's name and content.
using Named = std::vector<std::pair<std::string, std::string>>;

class CollectingSink : public io::DocumentSink {
 public:
  void append(io::Bytes bytes) override { current_ += io::as_text(bytes); }
  void end_document(std::string_view name) override {
    documents.emplace_back(name, std::exchange(current_, {}));
  }
  void commit() override {
    EXPECT_TRUE(current_.empty());
    committed = documents.size();
    ++commits;
  }
  void roll_back() override {
    documents.resize(committed);
    current_.clear();
  }

  Named documents;
  std::size_t committed = 0;
  std::size_t commits = 0;

 private:
  std::string current_;
};

/// Delivers at most `step` bytes a read, as a slow pipe does.
class TrickleSource final : public io::ByteSource {
 public:
  TrickleSource(std::string content, std::size_t step)
      : content_(std::move(content)), step_(step) {}

  std::size_t read(io::MutableBytes out) override {
    const std::size_t count =
        content_.copy(reinterpret_cast<char*>(out.data()), std::min(out.size(), step_), offset_);
    offset_ += count;
    return count;
  }

 private:
  std::string content_;
  std::size_t step_;
  std::size_t offset_ = 0;
};

inline io::ByteStream trickle(std::string content, std::size_t step, std::string name = "in") {
  return {std::make_unique<TrickleSource>(std::move(content), step), std::move(name)};
}

/// What the action throws, which must be an `Expected`.
template <class Expected = InputError>
std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const Expected& error) {
    return error.what();
  }
  return "(no error)";
}

inline testing::AssertionResult says(const std::string& message, const std::string& part) {
  if (message.find(part) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << '"' << message << "\" lacks \"" << part << '"';
}

inline std::string utf16(std::u16string_view text, bool big_endian = false) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

}  // namespace psidex::test
