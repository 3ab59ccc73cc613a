#include "core/index/selection/selector.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

namespace psidex::core {
namespace {

/// Each condition holds a page or two while it is evaluated.
constexpr std::size_t kMaxConditions = 256;

}  // namespace

Selector::Selector(const Query& query, const Manifest& manifest, const DocumentMap& map,
                   const io::Path& index, ShardOpener open)
    : manifest_(manifest),
      map_(map),
      index_(index),
      open_(std::move(open)),
      paths_(query.in, query.in_as_named, index),
      globs_(query.globs) {
  if (query.where.size() > kMaxConditions) {
    throw UsageError(fmt::format("--where is over the limit of {} conditions", kMaxConditions));
  }
  std::size_t glob_bytes = 0;
  for (const std::string& text : query.where) {
    unchecked_fields_.push_back(conditions_.emplace_back(text, glob_bytes).field());
  }
  const auto add_conditions = [&](bool of_names) {
    for (const Condition& condition : conditions_) {
      if ((condition.field() == kNameField) != of_names) continue;
      tests_.emplace_back(condition.field(),
                          [&condition](FieldValue value) { return condition.accepts(value); });
    }
  };
  add_conditions(false);
  if (!paths_.empty()) {
    tests_.emplace_back(
        kFileField, [this](FieldValue file) { return paths_.holds(file.bytes, run_.base_path); });
  }
  if (!globs_.empty()) {
    tests_.emplace_back(kNameField, [this](FieldValue name) { return globs_.selects(name.bytes); });
  }
  add_conditions(true);
}

void Selector::check_fields(io::PageReader& reader) {
  if (unchecked_fields_.empty()) return;
  require_kept(unchecked_fields_, manifest_, index_, open_, reader);
  unchecked_fields_.clear();
}

bool Selector::enter(io::PageReader& reader, std::uint64_t document) {
  if (run_.holds(document)) return shard_ != nullptr;
  const StoredRun next(manifest_, map_, document);
  // If a read fails below, no run is left half entered.
  const Shard* shard = std::exchange(shard_, nullptr);
  if (std::exchange(run_, {}).shard != next.shard || shard == nullptr) {
    for (FieldReader& test : tests_) test.leave();
    shard = open_(next.shard);
  }
  if (shard != nullptr) {
    for (FieldReader& test : tests_) test.enter(reader, *shard, next);
  }
  run_ = next;
  shard_ = shard;
  return shard != nullptr;
}

std::uint64_t Selector::select(io::PageReader& reader, std::uint64_t block) {
  check_fields(reader);
  reader.check_stop();
  const std::uint64_t base = block * kBlockDocuments;
  const std::uint64_t end = std::min(base + kBlockDocuments, map_.documents());
  std::uint64_t verdicts = 0;
  for (std::uint64_t first = base; first < end; first = run_.end) {
    if (!enter(reader, first)) continue;
    const auto count = static_cast<unsigned>(std::min(run_.end, end) - first);
    std::uint64_t passed = low_mask(count) << (first - base);
    for (FieldReader& test : tests_) {
      for (std::uint64_t left = std::exchange(passed, 0); left != 0; left &= left - 1) {
        const int bit = std::countr_zero(left);
        passed |= std::uint64_t{test.read(reader, base + bit)} << bit;
      }
    }
    verdicts |= passed;
  }
  return verdicts;
}

void Selector::request(io::PageReader& reader, std::uint64_t block) {
  check_fields(reader);
  const std::uint64_t first = block * kBlockDocuments;
  if (!enter(reader, first)) return;
  for (const FieldReader& test : tests_) {
    test.request(reader, first);
    test.request(reader, std::min(first + kBlockDocuments, run_.end) - 1);
  }
}

}  // namespace psidex::core
