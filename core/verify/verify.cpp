#include "core/verify/verify.hpp"

#include "core/verify/cross_check.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMaxVerifyMessages = 100;

/// Runs one check, and notes what it finds. A page that cannot be read is as bad as a wrong one.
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

}  // namespace

VerifyReport verify(const Collection& collection, const VerifyOptions& options) {
  VerifyReport report;
  QueryReader reader(collection, options.reads, options.stop);
  for (const Shard& shard : collection.shards()) {
    const std::uint64_t faults_before = report.faults;
    for (const RoleSpec& each : kRoles) verify_pages(shard.part(each.role), reader, report);
    if (options.deep && report.faults == faults_before) {
      note_fault(report, [&] { cross_check(shard, collection.structures(), reader); });
    }
  }
  return report;
}

}  // namespace psidex::core
