#include "core/index/shard.hpp"

#include <fmt/format.h>

#include "core/format/index_directory.hpp"
#include "core/structures/locate/sparse_lcsa.hpp"
#include "io/page_store.hpp"

namespace psidex::core {
namespace {

io::PartLayout layout_in(const ShardEntry& entry, Role role) {
  const auto found = entry.parts.find(role);
  return found == entry.parts.end() ? io::PartLayout{} : found->second;
}

void check_part_size(io::FileSystem& files, const io::PartFile& part) {
  const std::uint64_t pages = part.layout().pages(part.page_size());
  if (pages == 0) return;
  const auto status = files.status(part.path());
  part.require(status && !status->is_directory, "the file is missing");
  if (status->size < pages * part.page_size()) {
    part.fail(fmt::format("page {}: the file ends before this page does",
                          status->size / part.page_size()));
  }
  if (status->size > pages * part.page_size()) {
    part.fail(fmt::format("page {}: the file should end before this page", pages));
  }
}

}  // namespace

std::shared_ptr<io::PartFile> open_part(io::FileSystem& files, io::PageStore& store,
                                        const io::Path& directory, const ShardEntry& entry,
                                        Role role) {
  auto part = std::make_shared<io::PartFile>(store, directory / part_file_name(entry.number, role),
                                             part_identity(entry.id, role), layout_in(entry, role));
  if (store.remote() == nullptr) check_part_size(files, *part);
  return part;
}

Shard::Shard(io::FileSystem& files, io::PageStore& store, const io::Path& directory,
             const Structures& structures, const ShardEntry& entry, std::uint64_t first_document,
             const Shard* earlier)
    : files_(entry.number, entry.id),
      shape_(entry.shape),
      folded_(entry.folded),
      first_document_(first_document),
      stores_text_(structures.text == TextKind::kKOrder),
      count_kind_(structures.count) {
  for (std::size_t part = 0; part < parts_.size(); ++part) {
    const Role role = kRoles[part].role;
    parts_[part] = earlier != nullptr && earlier->part(role).layout() == layout_in(entry, role)
                       ? earlier->parts_[part]
                       : open_part(files, store, directory, entry, role);
  }
  documents_ = std::make_unique<DocumentTable>(part(Role::kDocuments), shape_);
  if (part(Role::kProvenance).data_pages() > 0) {
    provenance_ = std::make_unique<NamePages>(part(Role::kProvenance));
    if (part(Role::kFields).data_pages() > 0) {
      columns_ = std::make_unique<FieldColumns>(part(Role::kFields), shape_.documents);
    }
  }
  if (structures.count != CountKind::kNone) {
    counter_ = open_counter(structures.count, part(Role::kCount), shape_);
  }
  if (structures.gram_table) grams_ = std::make_unique<GramTable>(part(Role::kCount), shape_);

  const io::PartFile& locate_part = part(Role::kLocate);
  if (stores_text_) text_ = open_korder_text(part(Role::kText), shape_);
  if (structures.stride > 1) {
    lcsa_ = open_sparse_lcsa(locate_part, shape_, {structures.stride, structures.has_anchors},
                             *counter_, text_.get());
  } else if (structures.locate == LocateKind::kLcsa) {
    lcsa_ = open_lcsa(locate_part, shape_);
    lcsa_pages_ = std::make_unique<PageDirectory>(locate_part, shape_.directory);
  } else if (structures.locate == LocateKind::kSampled) {
    sampled_ = open_sampled_locator(locate_part, shape_, *counter_);
  }
  if (structures.count == CountKind::kTrie) {
    tries_ = std::make_unique<Tries>(part(Role::kTrie), shape_, *lcsa_);
  }
  if (!stores_text_ && sampled_) {
    text_ = open_sampled_text(part(Role::kText), locate_part, shape_, *counter_);
  }
}

std::string Shard::provenance(io::PageReader& reader, std::uint64_t number) const {
  if (!provenance_) return {};
  DocumentRecord record;
  provenance_->read(reader, number, record);
  return std::move(record.name);
}

bool Shard::defers_text(std::uint64_t steps) const {
  const io::PartFile& text = part(Role::kText);
  return first_document_ > 0 && text.loaded_bytes() == 0 &&
         steps + steps_for_text_++ < text.layout().resident_bytes / text.page_size();
}

void Shard::request_text(io::PageReader& reader, Position begin, Position end) const {
  for (std::size_t left = reader.depth(); left > 0 && begin < std::min(end, shape_.length);
       --left) {
    text_->request(reader, begin);
    begin = stores_text_ ? text_->page_end(reader, begin) : end;
  }
}

Position Shard::cell(io::PageReader& reader, Row row) const {
  Position position = 0;
  locator()->locate(reader, {row, row + 1}, [&](std::span<const Position> cells) {
    position = cells.front();
    return true;
  });
  return position;
}

}  // namespace psidex::core
