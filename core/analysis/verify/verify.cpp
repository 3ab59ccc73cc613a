#include "core/analysis/verify/checks.hpp"
#include "core/structures/documents/sources.hpp"

namespace psidex {
namespace core {
namespace {

constexpr std::size_t kMaxVerifyMessages = 100;

/// Runs one check, and notes what it finds. An unreadable page counts as a damaged page.
template <class Check>
void note_fault(VerifyReport& report, const Check& check) {
  const auto note = [&](const Error& error) {
    if (++report.faults <= kMaxVerifyMessages) report.messages.emplace_back(error.what());
  };
  try {
    check();
  } catch (const DamagedIndex& error) {
    note(error);
  } catch (const IoError& error) {
    note(error);
  }
}

void verify_pages(const io::PartFile& part, QueryReader& reader, VerifyReport& report) {
  const std::uint64_t pages = part.layout().pages(part.page_size());
  for (std::uint64_t page = 0; page < pages; ++page, ++report.pages) {
    reader.check_stop();
    note_fault(report, [&] { static_cast<void>(reader.fetch(part, page)); });
  }
}

VerifyReport verify_collection(const Collection& collection, const VerifyOptions& options) {
  VerifyReport report;
  QueryReader reader(collection.store(), options.reads, options.stop);
  const auto check = [&](const Shard& shard, const Structures& structures, QueryReader& pages) {
    const std::uint64_t faults_before = report.faults;
    for (const RoleSpec& each : kRoles) verify_pages(shard.part(each.role), pages, report);
    if (options.deep && report.faults == faults_before) {
      note_fault(report, [&] { cross_check(shard, structures, pages); });
    }
  };
  for (std::size_t number = 0; number < collection.shards().size(); ++number) {
    const LiveShard& shard = collection.shards()[number];
    check(shard, collection.structures(), reader);
    for (const Shard& removed : shard.dead_indexes()) {
      check(removed, collection.structures().for_removals(), reader);
    }
    if (!options.deep || report.faults > 0) continue;
    note_fault(report, [&] { check_changes(shard, collection.manifest().shards[number], reader); });
  }
  for (const DormantShard& dormant : collection.manifest().dormant) {
    note_fault(report, [&] {
      const Shard shard(collection.files(), collection.store(), collection.absolute(),
                        collection.structures(), dormant.shard, 0);
      QueryReader own(collection.store(), options.reads, options.stop);
      check(shard, collection.structures(), own);
    });
  }
  if (const std::optional<ShardEntry>& sources = collection.manifest().sources) {
    note_fault(report, [&] {
      const auto part = open_part(collection.files(), collection.store(), collection.absolute(),
                                  *sources, Role::kSources);
      QueryReader own(collection.store(), options.reads, options.stop);
      verify_pages(*part, own, report);
      if (!options.deep || report.faults > 0) return;
      SourcesReader table(*part, own, collection.documents());
      table.for_each([&](std::uint64_t, SourceFile&) { own.check_stop(); });
      table.for_each_tombstone([&](Tombstone&) { own.check_stop(); });
      table.for_each_former([&](const FormerFile&) { own.check_stop(); });
    });
  }
  return report;
}

}  // namespace
}  // namespace core

VerifyReport Index::verify(const VerifyOptions& options) const {
  return core::verify_collection(*collection_, options);
}

}  // namespace psidex
