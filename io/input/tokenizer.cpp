#include "io/input/tokenizer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace psidex::io {

Tokenizer::Tokenizer(std::string name, unsigned threads, const Scratch& scratch)
    : name_(std::move(name)) {
  std::string tried;
  script_ = PythonScript::start(tokenizer_script(), scratch, tried);
  if (!script_) {
    throw UsageError(fmt::format(
        "the tokenizer {} needs Python with the package tokenizers; 'pip install tokenizers' "
        "installs that, and PSIDEX_PYTHON names another interpreter ({})",
        name_, tried));
  }
  script_->send(fmt::format("{} {}", threads, name_));
  if (const std::string cause = receive(); !cause.empty()) {
    throw UsageError(fmt::format(
        "cannot load the tokenizer {}: {}; --tokenizer takes a tokenizer.json, or the name of a "
        "model at Hugging Face",
        name_, cause));
  }
  std::memcpy(&facts_, answer_.data(), std::min(sizeof(facts_), bytes_of(answer_).size()));
}

std::string Tokenizer::receive() {
  const auto [kind, length] = script_->next();
  std::string content = script_->take(length);
  if (kind == 'E') return content;
  if (kind != 'D' || content.size() < length) return "its process has stopped";
  answer_.resize(length / sizeof(std::uint32_t));
  std::copy_n(content.begin(), bytes_of(answer_).size(), writable_bytes_of(answer_).begin());
  return {};
}

std::vector<std::span<const std::uint32_t>> Tokenizer::encode(const Batch& batch) {
  std::vector<std::uint32_t> heading = {batch.continues, batch.stays_open};
  heading.insert(heading.end(), batch.lengths.begin(), batch.lengths.end());
  script_->send(as_text(bytes_of(heading)));
  script_->send(batch.text);
  if (const std::string cause = receive(); !cause.empty()) {
    throw InputError(fmt::format("the tokenizer {} failed: {}", name_, cause));
  }
  not_utf8_ += answer_.at(0);
  std::vector<std::span<const std::uint32_t>> pieces;
  for (std::size_t at = 1; at < answer_.size() && answer_[at] < answer_.size() - at;
       at += answer_[at] + 1) {
    pieces.emplace_back(answer_.data() + at + 1, answer_[at]);
  }
  if (pieces.size() != batch.lengths.size()) throw std::logic_error("a piece has no tokens");
  return pieces;
}

}  // namespace psidex::io
