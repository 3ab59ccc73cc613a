#include "core/index/selection/field_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace psidex::core {
namespace {

constexpr std::size_t kMaxFieldsListed = 20;

/// Format version 1 stored no provenance, but named a record FILE#LINE.
std::string_view without_line_number(std::string_view name) {
  const std::size_t mark = name.find_last_not_of("0123456789");
  const bool has_number = mark != std::string_view::npos && mark + 1 < name.size();
  return has_number && name[mark] == '#' ? name.substr(0, mark) : name;
}

}  // namespace

ShardOpener shards_of(const Collection& collection) {
  return [&collection](std::size_t number) -> const Shard* {
    const std::uint64_t first = collection.map().first_stored(number);
    const auto found =
        std::ranges::lower_bound(collection.shards(), first, {}, &Shard::first_document);
    return found != collection.shards().end() && found->first_document() == first ? &*found
                                                                                  : nullptr;
  };
}

void require_kept(std::span<const std::string> fields, const Manifest& manifest,
                  const io::Path& index, const ShardOpener& open, io::PageReader& reader) {
  std::vector<std::string_view> missing(fields.begin(), fields.end());
  std::set<std::string, std::less<>> listed;
  const auto see = [&](std::string_view key) {
    std::erase(missing, key);
    if (listed.size() < kMaxFieldsListed && !listed.contains(key)) listed.emplace(key);
  };
  see(kNameField);
  see(kFileField);
  for (const auto& [option, value] : manifest.input_options.value_or(NamedOptions{})) {
    if (option == "keep-field") see(value);
  }
  for (std::size_t number = 0; number < manifest.shards.size() && !missing.empty(); ++number) {
    if (!manifest.shards[number].parts.contains(Role::kProvenance)) continue;
    const Shard* const shard = open(number);
    if (shard == nullptr) return;  // Another process searches that shard, which may have them.
    if (const FieldColumns* columns = shard->columns()) {
      std::ranges::for_each(columns->keys(reader), see);
      if (columns->has_all_fields()) continue;
    }
    if (shard->provenances() == nullptr) continue;
    NamePages::Cursor records(*shard->provenances(), shard->shape().documents);
    for (std::uint64_t at = 0; at < shard->shape().documents && !missing.empty(); ++at) {
      reader.check_stop();
      MemberReader members(StoredProvenance(records.read(reader, at)).fields);
      while (members.next()) see(members.key());
    }
  }
  if (missing.empty()) return;
  std::string known;
  for (const std::string& key : listed) known += fmt::format(", '{}'", key);
  throw UsageError(fmt::format(
      "{} has no kept field '{}', but {}{}; --keep-field keeps a field when the index is built",
      index.string(), missing.front(), known.substr(2),
      listed.size() == kMaxFieldsListed ? ", ..." : ""));
}

StoredRun::StoredRun(const Manifest& manifest, const DocumentMap& map, std::uint64_t document)
    : first(document), end(document + std::max<std::uint64_t>(map.unchanged_from(document), 1)) {
  const DocumentMap::Link link = map.first_link(document);
  shard = link.shard;
  first_stored = link.stored - map.first_stored(link.shard);
  if (const DocumentMap::Chain* chain = map.chain_of(document)) name = &chain->name;
  const auto after =
      std::ranges::upper_bound(manifest.origins, document, {}, &Origin::first_document);
  if (after != manifest.origins.begin()) base_path = &after[-1].base_path;
  if (after != manifest.origins.end()) end = std::min(end, after->first_document);
}

void FieldReader::enter(io::PageReader& reader, const Shard& shard, const StoredRun& run) {
  // The number of a file may depend on where the file lies.
  if (run.base_path != run_.base_path) forget();
  if (&shard != shard_) {
    leave();
    const std::uint64_t documents = shard.shape().documents;
    if (is_name_ || is_file_) names_.emplace(shard.documents().names(), documents);
    const FieldColumns* const columns = is_name_ ? nullptr : shard.columns();
    if (columns != nullptr && is_file_) {
      column_.emplace(*columns, kFileColumn);
    } else if (columns != nullptr) {
      const std::vector<std::string_view> keys = columns->keys(reader);
      const auto key = std::ranges::find(keys, field_);
      if (key != keys.end()) column_.emplace(*columns, key - keys.begin() + 1);
    }
    const bool may_have_field = columns == nullptr || column_ || !columns->has_all_fields();
    if (!is_name_ && may_have_field && shard.provenances() != nullptr) {
      provenances_.emplace(*shard.provenances(), documents);
    }
    shard_ = &shard;
  }
  run_ = run;
}

void FieldReader::leave() {
  shard_ = nullptr;
  run_ = {};
  last_number_ = kUnknown;
  column_.reset();
  provenances_.reset();
  names_.reset();
}

void FieldReader::forget() {
  std::ranges::fill(by_code_, kUnknown);
  last_number_ = kUnknown;
}

void FieldReader::request(io::PageReader& reader, std::uint64_t document) const {
  const std::uint64_t stored = run_.stored(document);
  if (column_) {
    if (!column_->holds(stored)) column_->request(reader, stored);
  } else if (provenances_) {
    shard_->provenances()->request(reader, stored);
  } else if (names_ && run_.name == nullptr) {
    shard_->documents().names().request(reader, stored);
  }
}

std::string_view FieldReader::name_of(io::PageReader& reader, std::uint64_t stored) {
  return run_.name == nullptr && names_ ? names_->read(reader, stored)
                                        : std::string_view(*run_.name);
}

std::uint32_t FieldReader::read_slowly(io::PageReader& reader, std::uint64_t stored) {
  if (is_name_) return classify_({name_of(reader, stored)});
  std::string_view value = kLongValue;
  if (column_) {
    if (!column_->holds(stored)) {
      column_->move_to(reader, stored);
      by_code_.assign(column_->code_limit(), kUnknown);
    }
    const std::size_t code = column_->code(stored);
    value = column_->value(code);
    if (value != kLongValue && !(is_file_ && value.empty())) {
      return by_code_[code] = classify_({value, !is_file_});
    }
  }
  if (value == kLongValue) {
    const StoredProvenance record(provenances_ ? provenances_->read(reader, stored) : "");
    value = is_file_ ? record.file : member_of(record.fields, field_);
  }
  // A document that is no record is its own file.
  if (is_file_ && value.empty()) {
    value = name_of(reader, stored);
    if (run_.base_path == nullptr) value = without_line_number(value);
  }
  if (last_number_ == kUnknown || value != last_value_) {
    last_number_ = classify_({value, !is_file_});
    last_value_ = value;
  }
  return last_number_;
}

}  // namespace psidex::core
