#include "support/memory_files.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <map>
#include <random>

namespace psidex::test {

struct MemoryFiles::Node {
  using Entries = std::map<std::string, std::shared_ptr<Node>>;

  static void apply(Entries& entries, const Entries& changes) {
    for (const auto& [name, node] : changes) {
      entries.erase(name);
      if (node) entries[name] = node;
    }
  }
  /// Null removes the name. A crash keeps all of the changes of one call, or none.
  void set(const Entries& changes) {
    apply(entries, changes);
    unsynced_changes.push_back(changes);
  }
  [[nodiscard]] io::FileStatus status() const {
    return {is_directory, data.size(), 0, reinterpret_cast<std::uintptr_t>(this)};
  }

  bool is_directory = false;
  std::string data;
  std::string synced_data;
  Entries entries;
  Entries synced_entries;
  std::vector<Entries> unsynced_changes;
  /// −1 while one holder has it alone.
  int lock_holders = 0;
};

namespace {

using Node = MemoryFiles::Node;

bool is_in_memory(const io::Path& path) {
  return path.native().starts_with(MemoryFiles::kRoot.native());
}

class MemoryFile final : public io::File {
 public:
  MemoryFile(std::mutex& mutex, io::Path path, std::shared_ptr<Node> node)
      : mutex_(mutex), path_(std::move(path)), node_(std::move(node)) {}
  ~MemoryFile() override {
    const std::lock_guard lock(mutex_);
    node_->lock_holders -= held_;
  }

  const io::Path& path() const override { return path_; }
  io::FileStatus status() const override {
    const std::lock_guard lock(mutex_);
    return node_->status();
  }
  std::size_t read_next(io::MutableBytes out) override {
    const std::size_t count = read_at(next_, out);
    next_ += count;
    return count;
  }
  std::size_t read_at(std::uint64_t offset, io::MutableBytes out) const override {
    const std::lock_guard lock(mutex_);
    if (offset >= node_->data.size()) return 0;
    return node_->data.copy(reinterpret_cast<char*>(out.data()), out.size(), offset);
  }
  void write_at(std::uint64_t offset, io::Bytes data) override {
    if (data.empty()) return;
    const std::lock_guard lock(mutex_);
    node_->data.resize(std::max(node_->data.size(), offset + data.size()));
    std::memcpy(&node_->data[offset], data.data(), data.size());
  }
  void sync() override {
    const std::lock_guard lock(mutex_);
    node_->synced_data = node_->data;
  }
  bool discard(std::uint64_t offset, std::uint64_t length) override {
    const std::lock_guard lock(mutex_);
    if (offset < node_->data.size()) {
      std::memset(&node_->data[offset], 0, std::min(length, node_->data.size() - offset));
    }
    return true;
  }
  void will_read(std::uint64_t, std::uint64_t) const override {}
  bool try_lock(io::LockMode mode) override {
    const std::lock_guard lock(mutex_);
    const bool shared = mode == io::LockMode::kShared;
    if (shared ? node_->lock_holders < 0 : node_->lock_holders != 0) return false;
    held_ = shared ? 1 : -1;
    node_->lock_holders += held_;
    return true;
  }
  int direct_descriptor() const override { return -1; }

 private:
  std::mutex& mutex_;
  io::Path path_;
  std::shared_ptr<Node> node_;
  std::uint64_t next_ = 0;
  int held_ = 0;
};

/// Copies a tree as a crash leaves it.
class Survivors {
 public:
  Survivors(Crash crash, std::uint64_t seed) : crash_(crash), random_(seed) {}

  std::shared_ptr<Node> of(const Node& node) {
    std::shared_ptr<Node>& copy = copies_[&node];
    if (copy) return copy;
    copy = std::make_shared<Node>();
    copy->is_directory = node.is_directory;
    copy->data = copy->synced_data = data_of(node);
    Node::Entries entries = node.synced_entries;
    for (const Node::Entries& changes : node.unsynced_changes) {
      if (crash_ == Crash::kRandom ? random_() % 2 == 0 : crash_ != Crash::kLoseAll) {
        Node::apply(entries, changes);
      }
    }
    for (const auto& [name, child] : entries) copy->entries[name] = of(*child);
    copy->synced_entries = copy->entries;
    return copy;
  }

 private:
  std::string data_of(const Node& node) {
    if (crash_ != Crash::kRandom) return crash_ == Crash::kKill ? node.data : node.synced_data;
    constexpr std::size_t kSector = 512;
    std::string data = node.synced_data;
    data.resize(node.data.size());
    for (std::size_t offset = 0; offset < data.size(); offset += kSector) {
      if (random_() % 8 != 0) node.data.copy(&data[offset], kSector, offset);
    }
    return data;
  }

  Crash crash_;
  std::mt19937_64 random_;
  std::map<const Node*, std::shared_ptr<Node>> copies_;
};

}  // namespace

MemoryFiles::MemoryFiles() : root_(std::make_shared<Node>()) { root_->is_directory = true; }

std::unique_ptr<MemoryFiles> MemoryFiles::after(Crash crash, std::uint64_t seed) const {
  const std::lock_guard lock(mutex_);
  auto copy = std::make_unique<MemoryFiles>();
  copy->root_ = Survivors(crash, seed).of(*root_);
  return copy;
}

std::string MemoryFiles::read(const io::Path& path) {
  const std::lock_guard lock(mutex_);
  return require(path)->data;
}

void MemoryFiles::write(const io::Path& path, std::string_view content) {
  open(path, io::OpenMode::kCreate)->write_at(0, io::as_bytes(content));
}

std::shared_ptr<Node> MemoryFiles::find(const io::Path& path) const {
  std::shared_ptr<Node> node = root_;
  for (const io::Path& name :
       io::Path(path.native().substr(kRoot.native().size())).relative_path()) {
    const auto found = node->entries.find(name);
    if (found == node->entries.end()) return nullptr;
    node = found->second;
  }
  return node;
}

std::shared_ptr<Node> MemoryFiles::require(const io::Path& path) const {
  std::shared_ptr<Node> node = find(path);
  if (!node) io::throw_io_error("find", path, ENOENT);
  return node;
}

std::unique_ptr<io::File> MemoryFiles::open(const io::Path& path, io::OpenMode mode) {
  if (!is_in_memory(path)) return io::system_files().open(path, mode);
  const std::lock_guard lock(mutex_);
  const bool creates = mode == io::OpenMode::kCreate || mode == io::OpenMode::kLock;
  if (creates && !find(path)) {
    require(path.parent_path())->set({{path.filename(), std::make_shared<Node>()}});
  }
  std::shared_ptr<Node> node = require(path);
  if (mode == io::OpenMode::kCreate) node->data.clear();
  if (mode == io::OpenMode::kUnnamed) node = std::make_shared<Node>();
  return std::make_unique<MemoryFile>(mutex_, path, node);
}

std::optional<io::FileStatus> MemoryFiles::status(const io::Path& path) {
  if (!is_in_memory(path)) return io::system_files().status(path);
  const std::lock_guard lock(mutex_);
  const std::shared_ptr<Node> node = find(path);
  return node ? std::optional(node->status()) : std::nullopt;
}

std::vector<std::string> MemoryFiles::list(const io::Path& directory) {
  if (!is_in_memory(directory)) return io::system_files().list(directory);
  const std::lock_guard lock(mutex_);
  std::vector<std::string> names;
  for (const auto& entry : require(directory)->entries) names.push_back(entry.first);
  return names;
}

void MemoryFiles::make_directory(const io::Path& path) {
  const std::lock_guard lock(mutex_);
  if (find(path)) return;
  const auto node = std::make_shared<Node>();
  node->is_directory = true;
  require(path.parent_path())->set({{path.filename(), node}});
}

void MemoryFiles::remove(const io::Path& path) {
  const std::lock_guard lock(mutex_);
  const std::shared_ptr<Node> node = find(path);
  if (!node) return;
  if (!node->entries.empty()) io::throw_io_error("remove", path, ENOTEMPTY);
  require(path.parent_path())->set({{path.filename(), nullptr}});
}

void MemoryFiles::rename(const io::Path& from, const io::Path& to) {
  const std::lock_guard lock(mutex_);
  if (const auto old = find(to); old && !old->entries.empty()) {
    io::throw_io_error("replace", to, ENOTEMPTY);
  }
  if (from.parent_path() == to.parent_path()) {
    require(to.parent_path())->set({{to.filename(), require(from)}, {from.filename(), nullptr}});
    return;
  }
  require(to.parent_path())->set({{to.filename(), require(from)}});
  require(from.parent_path())->set({{from.filename(), nullptr}});
}

bool MemoryFiles::link(const io::Path& from, const io::Path& to) {
  const std::lock_guard lock(mutex_);
  if (find(to)) io::throw_io_error("create the link", to, EEXIST);
  require(to.parent_path())->set({{to.filename(), require(from)}});
  return true;
}

void MemoryFiles::sync_directory(const io::Path& path) {
  const std::lock_guard lock(mutex_);
  Node& directory = *require(path);
  directory.synced_entries = directory.entries;
  directory.unsynced_changes.clear();
}

}  // namespace psidex::test
