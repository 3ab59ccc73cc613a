#include "core/structures/lcp/lcp_writer.hpp"

#include <algorithm>

namespace psidex::core {
namespace {

/// Turns a block into tokens, each of the form raw bits << 8 | class.
class LcpTokens {
 public:
  LcpTokens(std::span<const std::uint64_t> lcps, std::uint64_t floor) {
    const std::uint64_t least = std::max(std::ranges::min(lcps), floor - 1);
    minimum_ = least - (floor - 1);
    // The rows at which the value changes are listed first, since that needs no branch.
    std::array<std::uint64_t, kLcpBlockRows> values;
    std::array<std::size_t, kLcpBlockRows> rows;
    std::size_t changes = 0;
    std::uint64_t before = 0;
    for (std::size_t row = 0; row < lcps.size(); ++row) {
      const std::uint64_t value = std::max(lcps[row], least) - least;
      values[changes] = value;
      rows[changes] = row;
      changes += value != std::exchange(before, value) ? 1 : 0;
    }

    std::size_t count = 0;
    std::size_t done = 0;
    const auto add_run = [&](std::size_t end) {
      tokens_[count] = by_length(0, end - done);
      count += end > done ? 1 : 0;
      done = end + 1;
    };
    before = 0;
    for (std::size_t change = 0; change < changes; ++change) {
      add_run(rows[change]);
      tokens_[count++] = of_value(values[change], before);
      before = values[change];
    }
    add_run(lcps.size());
    count_ = count;
  }

  [[nodiscard]] std::uint64_t minimum() const { return minimum_; }
  [[nodiscard]] std::span<const std::uint64_t> all() const { return {tokens_.data(), count_}; }

 private:
  /// Returns the token of `number`, whose class is `first` plus its bit length less one.
  [[nodiscard]] static std::uint64_t by_length(std::uint64_t first, std::uint64_t number) {
    const unsigned raw_bits = bit_length(number | 1) - 1;
    return low_bits(number, raw_bits) << 8 | (first + raw_bits);
  }

  /// Returns the token of a value. Branches here would often be mispredicted.
  [[nodiscard]] static std::uint64_t of_value(std::uint64_t value, std::uint64_t before) {
    const auto choose = [](bool condition, std::uint64_t yes, std::uint64_t no) {
      return no ^ ((no ^ yes) & (0 - static_cast<std::uint64_t>(condition)));
    };
    const std::uint64_t step = (value - before) << 1 ^ (0 - ((value - before) >> 63));
    const bool steps = step < std::min(value / 4, std::uint64_t{1} << LcpClasses::kDiffBits);
    const std::uint64_t token = by_length(
        choose(steps, LcpClasses::kFirstDiff, LcpClasses::kFirstLong - LcpClasses::kExactBits),
        choose(steps, step, value));
    return choose(value >> LcpClasses::kExactBits == 0, LcpClasses::kFirstValue + value, token);
  }

  std::uint64_t minimum_;
  std::size_t count_;
  std::array<std::uint64_t, kLcpBlockRows + 1> tokens_;
};

}  // namespace

LcpWriter::LcpWriter(io::PartWriter& part, DirectoryKind directory, std::uint64_t floor)
    : part_(part),
      directory_(part, directory),
      floor_(floor),
      coded_(part.payload_size() + 8 * kLcpBlockRows) {
  part.set_parameters({floor});
}

void LcpWriter::learn(std::span<const std::uint64_t> lcps) {
  const LcpTokens tokens(lcps, floor_);
  for (const std::uint64_t token : tokens.all()) ++counts_[token & 0xFF];
}

void LcpWriter::add(std::span<const std::uint64_t> lcps) {
  const LcpTokens tokens(lcps, floor_);
  // Any block fits in an empty page.
  for (;; end_page()) {
    if (entries_.empty()) begin_page();
    std::uint8_t* const out = coded_.data();
    std::uint64_t bits = coded_bits_;
    for (const std::uint64_t token : tokens.all()) {
      const std::size_t index = token & 0xFF;
      const unsigned length = code_lengths_[index];
      store_bits(out, std::exchange(bits, bits + length + kLcpClasses.raw_bits[index]),
                 token >> 8 << length | codes_[index]);
      ++counts_[index];
    }
    const unsigned minimum_bits = std::max(header_.minimum_bits, bit_length(tokens.minimum()));
    const unsigned entry_bits = lcp_offset_bits(part_.payload_size()) + minimum_bits;
    if (bits + (entries_.size() + 1) * entry_bits <= 8 * (part_.payload_size() - sizeof(header_))) {
      entries_.push_back({std::exchange(coded_bits_, bits), tokens.minimum()});
      header_.minimum_bits = minimum_bits;
      rows_ += lcps.size();
      return;
    }
  }
}

void LcpWriter::begin_page() {
  code_lengths_ = choose_class_code(std::exchange(counts_, {}));
  codes_ = assign_class_codes(std::span(code_lengths_).first(LcpClasses::kCount));
  header_ = {header_.first_block + header_.blocks, 0, 0, {}};
  for (unsigned index = 0; index < LcpClasses::kCount; ++index) {
    header_.code_lengths[index / 2] |= code_lengths_[index] << index % 2 * 4;
  }
}

void LcpWriter::end_page() {
  header_.blocks = static_cast<std::uint32_t>(entries_.size());
  BitWriter page;
  page.write_value(header_);
  for (const Entry& entry : entries_) {
    page.write(entry.offset, lcp_offset_bits(part_.payload_size()));
    page.write(entry.minimum, header_.minimum_bits);
  }
  page.append(coded_.data(), std::exchange(coded_bits_, 0));
  part_.append_page(page.bytes());
  directory_.add_page(std::exchange(rows_, 0));
  add_minimum(0, std::ranges::min(entries_, {}, &Entry::minimum).minimum);
  entries_.clear();
}

void LcpWriter::add_minimum(std::size_t level, std::uint64_t minimum) {
  part_.section(static_cast<io::SectionTag>(level)).push(minimum);
  Level& group = levels_[level];
  // A group's minimum is written only when the next group begins, so the top level has one group.
  if (group.entries > 0 && group.entries % kLcpMinimaFan == 0) {
    add_minimum(level + 1, std::exchange(group.minimum, UINT64_MAX));
  }
  group.minimum = std::min(group.minimum, minimum);
  ++group.entries;
}

void LcpWriter::finish() {
  end_page();
  for (std::size_t level = 0; levels_[level].entries > kLcpMinimaFan; ++level) {
    add_minimum(level + 1, levels_[level].minimum);
  }
  directory_.finish();
}

}  // namespace psidex::core
