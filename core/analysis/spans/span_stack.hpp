#pragma once

#include <memory>
#include <vector>

#include "core/analysis/spans/span_finder.hpp"

namespace psidex::core::spans {

/// A stack whose older half goes to a file whenever it holds too many.
class SpanStack {
 public:
  SpanStack(io::Scratch& scratch, std::size_t held) : scratch_(scratch), half_(held / 2) {}

  void push(const StrandSpan& span) {
    if (held_.size() == 2 * half_) {
      if (!file_) file_ = scratch_.create();
      file_->write(spilled_ * sizeof(StrandSpan), io::bytes_of(std::span(held_).first(half_)));
      spilled_ += half_;
      held_.erase(held_.begin(), held_.begin() + static_cast<std::ptrdiff_t>(half_));
    }
    held_.push_back(span);
  }

  [[nodiscard]] bool empty() const { return held_.empty(); }
  [[nodiscard]] const StrandSpan& top() const { return held_.back(); }

  StrandSpan pop() {
    const StrandSpan span = held_.back();
    held_.pop_back();
    if (held_.empty() && spilled_ > 0) {
      spilled_ -= half_;
      held_.resize(half_);
      file_->read(spilled_ * sizeof(StrandSpan), io::writable_bytes_of(held_));
    }
    return span;
  }

 private:
  io::Scratch& scratch_;
  std::size_t half_;
  std::vector<StrandSpan> held_;
  std::unique_ptr<io::ScratchFile> file_;
  std::uint64_t spilled_ = 0;
};

}  // namespace psidex::core::spans
