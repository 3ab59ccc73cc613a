#include "core/execute/read_ahead.hpp"

#include <algorithm>

#include "core/execute/listing.hpp"

namespace psidex::core {
namespace {

/// The text that is fetched on either side of a candidate, which mostly holds its line and context.
constexpr Position kTextAroundCandidate = 1024;
/// More candidates take longer to look at than the round that doing so can save.
constexpr std::uint64_t kMostRehearsedCandidates = std::uint64_t{1} << 15;
/// The caller may not want the provenance, so it is fetched only for a shard with few candidates.
constexpr std::uint64_t kMostFetchedProvenances = 256;
/// Text that is not stored takes a step a byte, so less of it is read.
constexpr Position kRecoveredAroundCandidate = 64;
/// A page mostly holds more names than this.
constexpr std::uint64_t kNamesPerRequest = 32;

/// Notes the names and the text of the selected documents, from the shard's start on.
void rehearse_scan(Rehearsal& rehearsal, const Shard& shard, const SelectedText* selected) {
  QueryReader& reader = rehearsal.reader();
  const Position length = shard.shape().length;
  if (selected != nullptr && selected->bytes() == 0) return;
  if (!shard.stores_text()) {
    // The text comes from walks, which read all over these parts.
    for (const Role role : {Role::kText, Role::kLocate, Role::kCount}) {
      const io::PartFile& part = shard.part(role);
      if (part.data_pages() > reader.max_requests()) return;
      rehearsal.attempt([&] { part.load_resident(reader); });
      for (std::uint64_t page = 0; page < part.data_pages(); ++page) reader.request(part, page);
    }
    return rehearse_names(rehearsal, shard, 0, length);
  }
  for (Position begin = 0, end = 0; begin < length && !rehearsal.is_full(); begin = end) {
    end = std::min(shard.text()->page_end(reader, begin), length);
    if (selected != nullptr && !selected->meets(begin, end)) continue;
    shard.text()->request(reader, begin);
    rehearse_names(rehearsal, shard, begin, end);
  }
}

void rehearse_text(QueryReader& reader, const Shard& shard, Position begin, Position end) {
  const Position around = shard.stores_text() ? kTextAroundCandidate : kRecoveredAroundCandidate;
  begin -= std::min(begin, around);
  end = std::min(end + around, shard.shape().length);
  if (shard.stores_text()) return shard.request_text(reader, begin, end);
  for (TextBlock block; begin < end; begin = std::max(begin + 1, block.end())) {
    shard.text()->read_block(reader, begin, block);
  }
}

/// The resident parts of the later stages come in the first stage's round.
void rehearse_resident(Rehearsal& rehearsal, const Shard& shard, bool reads_text) {
  QueryReader& reader = rehearsal.reader();
  rehearsal.attempt([&] { static_cast<void>(shard.documents().span_at(reader, 0)); });
  if (reads_text) rehearsal.attempt([&] { static_cast<void>(shard.text()->page_end(reader, 0)); });
}

}  // namespace

void rehearse_plan(Rehearsal& rehearsal, const QueryContext& context, const SearchPlan& plan,
                   const std::function<void()>& choose) {
  const LiveShard& shard = context.collection->shards()[plan.shard];
  const Lookup& lookup = plan.lookup;
  if (lookup.kind != Lookup::Kind::kNothing && lookup.candidates.listed == 0) return;
  const bool reads_text = context.lines == LineUse::kDecoded || context.boundaries.is_needed() ||
                          lookup.kind != Lookup::Kind::kOccurrences;
  rehearse_resident(rehearsal, shard, reads_text);
  // The filter takes documents in blocks, which may reach from one shard into the next.
  if (context.filter.needs_names())
    rehearsal.attempt([&] { rehearse_names(rehearsal, shard, 0, 1); });
  choose();
  if (plan.method == SearchPlan::Method::kScan || plan.prefix_scan > 0) {
    return rehearse_scan(rehearsal, shard, plan.selected);
  }
  rehearse_candidates(rehearsal, context, shard, lookup.candidates, reads_text, plan.selected);
}

void rehearse_names(Rehearsal& rehearsal, const Shard& shard, Position begin, Position end) {
  QueryReader& reader = rehearsal.reader();
  const DocumentTable& table = shard.documents();
  const std::uint64_t last = table.span_at(reader, end - 1).number;
  for (std::uint64_t number = table.span_at(reader, begin).number;
       number < last && !rehearsal.is_full(); number += kNamesPerRequest) {
    table.names().request(reader, number);
  }
  table.names().request(reader, last);
}

void rehearse_candidates(Rehearsal& rehearsal, const QueryContext& context, const LiveShard& shard,
                         const Candidates& candidates, bool reads_text,
                         const SelectedText* selected) {
  if (candidates.listed == 0 || shard.locator() == nullptr) return;
  QueryReader& reader = rehearsal.reader();
  rehearse_resident(rehearsal, shard, reads_text);
  const std::uint64_t wanted = std::min(candidates.listed, context.options.limit);
  const NamePages* const provenances =
      wanted <= kMostFetchedProvenances ? shard.provenances() : nullptr;
  std::uint64_t visits = 0;
  std::vector<Position> kept;
  std::vector<Hit> unsifted;
  const auto visit = [&](std::span<const Position> positions, const Hit& like) {
    for (const Position position : selected ? selected->sift(positions, kept) : positions) {
      if (++visits > kMostRehearsedCandidates || rehearsal.is_full()) break;
      if (reads_text) {
        rehearsal.attempt([&] { rehearse_text(reader, shard, position, position + like.length); });
      }
      rehearsal.attempt([&] {
        const std::uint64_t number = shard.documents().span_at(reader, position).number;
        shard.documents().names().request(reader, number);
        if (Match place{shard.first_document() + number, 0};
            context.filter.needs_names() && selected == nullptr && shard.make_live(place)) {
          unsifted.push_back({place});
        }
        if (provenances != nullptr) provenances->request(reader, number);
      });
    }
    return !rehearsal.is_full();
  };
  rehearse_listing(rehearsal, shard, candidates, wanted, visit);
  // An attempt that ends inside the query's own filter could leave that inconsistent.
  if (!unsifted.empty()) DocumentFilter(*context.collection, context.query).sift(reader, unsifted);
}

}  // namespace psidex::core
