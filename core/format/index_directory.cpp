#include "core/format/index_directory.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>

#include "io/file_system.hpp"
#include "io/remote/remote_pages.hpp"

namespace psidex::core {
namespace {

constexpr std::string_view kShardPrefix = "shard-";

bool has_magic(const io::File& file) {
  std::array<std::uint8_t, kManifestMagic.size()> start{};
  return !file.status().is_directory && file.read_at(0, start) == start.size() &&
         io::as_text(start) == kManifestMagic;
}

bool has_shard_files(io::FileSystem& files, const io::Path& directory) {
  const std::vector<std::string> names = files.list(directory);
  return std::any_of(names.begin(), names.end(),
                     [](const std::string& name) { return shard_number_in(name).has_value(); });
}

/// The file that is the index's manifest now, if there is one.
std::optional<io::Path> find_manifest(io::FileSystem& files, const io::Path& directory) {
  // The manifest is tried twice, since a writer may finish between the first two tries.
  for (const std::string_view name : {kManifestName, kOutgoingName, kManifestName}) {
    if (files.status(directory / name)) return directory / name;
  }
  return std::nullopt;
}

std::unique_ptr<io::File> open_unless_moved(io::FileSystem& files, const io::Path& path) {
  try {
    return files.open(path, io::OpenMode::kRead);
  } catch (const IoError& error) {
    if (error.code() != ENOENT) throw;
    return nullptr;
  }
}

[[noreturn]] void throw_not_an_index(const io::Path& directory, std::string_view cause) {
  throw NotAnIndex(fmt::format("{} is not an index: {}", directory.string(), cause));
}

[[noreturn]] void explain_missing_manifest(io::FileSystem& files, const io::Path& directory) {
  const auto status = files.status(directory);
  if (!status) throw_not_an_index(directory, "it does not exist; make one with 'psidex build'");
  if (!status->is_directory) throw_not_an_index(directory, "an index is a directory");
  if (files.status(directory / kStagingName)) {
    throw_not_an_index(directory, "its build has not finished");
  }
  if (has_shard_files(files, directory)) {
    io::throw_damaged(directory / kManifestName, "the file is missing");
  }
  throw_not_an_index(directory, "it has no manifest; make one with 'psidex build'");
}

/// Nothing if the manifest still has the ETag `known`.
std::optional<Snapshot> fetch_snapshot(const std::shared_ptr<io::RemotePages>& remote,
                                       const io::Path& url, const std::string& known,
                                       const Stop& stop) {
  // The bytes may have been damaged on their way, so a faulty manifest is fetched twice.
  for (bool is_last_attempt = false;; is_last_attempt = true) {
    const io::HttpResponse response = remote->get(kManifestName, known, [&] { stop.check(); });
    if (response.status == 304 && !known.empty()) return std::nullopt;
    if (io::Bucket::is_missing(response)) {
      throw_not_an_index(url, "it has no manifest; put one there with 'psidex publish'");
    }
    remote->bucket().require_success(response, "read", kManifestName);
    try {
      return Snapshot{decode_manifest(response.body, url / kManifestName), response.body.size(),
                      nullptr, remote, response.header("etag")};
    } catch (const DamagedIndex&) {
      if (!is_last_attempt) continue;
      if (io::as_text(response.body).starts_with(kManifestMagic)) throw;
      throw_not_an_index(url, "its manifest was not written by psidex");
    }
  }
}

}  // namespace

std::string part_file_name(std::uint64_t shard_number, Role role) {
  return fmt::format("{}{:06}.{}", kShardPrefix, shard_number, spec_of(role).name);
}

std::optional<std::uint64_t> shard_number_in(std::string_view file_name) {
  if (!file_name.starts_with(kShardPrefix)) return std::nullopt;
  std::uint64_t number = 0;
  std::from_chars(file_name.data() + kShardPrefix.size(), file_name.data() + file_name.size(),
                  number);
  for (const RoleSpec& each : kRoles) {
    if (file_name == part_file_name(number, each.role)) return number;
  }
  return std::nullopt;
}

bool holds_index(io::FileSystem& files, const io::Path& directory) {
  if (const auto manifest = find_manifest(files, directory)) {
    return has_magic(*files.open(*manifest, io::OpenMode::kRead)) ||
           has_shard_files(files, directory);
  }
  // Shards beside a staging directory are a first build that died while publishing.
  return has_shard_files(files, directory) && !files.status(directory / kStagingName);
}

Manifest read_manifest(const io::File& file) {
  const io::FileStatus status = file.status();
  if (status.is_directory || status.size > kMaxManifestBytes) {
    io::throw_damaged(file.path(), "it cannot be a manifest");
  }
  std::vector<std::uint8_t> bytes(status.size);
  file.read_exactly(0, bytes);
  return decode_manifest(bytes, file.path());
}

Snapshot take_snapshot(io::FileSystem& files, const io::Path& directory, std::string_view cache_dir,
                       std::uint64_t cache_dir_bytes, const Stop& stop) {
  if (io::is_url(directory.native())) {
    const auto remote = std::make_shared<io::RemotePages>(directory.native(), cache_dir,
                                                          cache_dir_bytes, [&] { stop.check(); });
    if (std::optional<Snapshot> first = fetch_snapshot(remote, directory, {}, stop))
      return std::move(*first);
  }
  // A writer may replace the manifest, and delete its shards, between the opening and the lock.
  for (int attempt = 0; attempt < 1000; ++attempt) {
    const auto path = find_manifest(files, directory);
    if (!path) explain_missing_manifest(files, directory);
    std::unique_ptr<io::File> file = open_unless_moved(files, *path);
    if (!file || !file->try_lock(io::LockMode::kShared)) continue;
    const io::FileStatus opened = file->status();
    if (path->filename() != kManifestName && find_manifest(files, directory) != path) continue;
    if (const auto current = files.status(*path); !current || !current->same_file(opened)) continue;
    try {
      Manifest manifest = read_manifest(*file);
      return {std::move(manifest), opened.size, std::move(file)};
    } catch (const DamagedIndex&) {
      if (holds_index(files, directory)) throw;
      throw_not_an_index(directory, "its manifest was not written by psidex");
    }
  }
  io::throw_io_error("lock", directory / kManifestName, EWOULDBLOCK);
}

std::optional<Snapshot> newer_snapshot(io::FileSystem& files, const io::Path& directory,
                                       const Snapshot& earlier, const Stop& stop) {
  if (earlier.remote) {
    std::optional<Snapshot> now = fetch_snapshot(earlier.remote, directory, earlier.etag, stop);
    if (now && now->manifest == earlier.manifest) now.reset();
    return now;
  }
  const auto current = files.status(directory / kManifestName);
  if (current && current->same_file(earlier.lock->status())) return std::nullopt;
  return take_snapshot(files, directory);
}

}  // namespace psidex::core
