#include "core/ripgrep/watcher_socket.hpp"

#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <cstddef>

#include "core/format/records.hpp"

// Each side sends one record and shuts down its end. A watcher that cannot answer sends nothing.

namespace psidex::core {
namespace {

constexpr std::uint64_t kWatcherProtocol = 1;
/// The longest that a stalled search holds up the watcher at a time.
constexpr std::chrono::milliseconds kPatienceWithSearch(200);
constexpr std::uint64_t kMaxRequestDocuments = std::uint64_t{1} << 36;

/// Calls bind() or connect() with the address of the index's watcher.
bool with_watcher_address(const io::Descriptor& socket, const io::Path& index,
                          int (*call)(int, const sockaddr*, socklen_t)) {
  struct stat info {};
  if (::stat(index.c_str(), &info) != 0) return false;
  const std::string name =
      '\0' + fmt::format("psidex-watcher-{}-{}-{}", ::geteuid(), info.st_dev, info.st_ino);
  sockaddr_un address{AF_UNIX, {}};
  name.copy(address.sun_path, name.size());
  return call(socket.get(), reinterpret_cast<const sockaddr*>(&address),
              offsetof(sockaddr_un, sun_path) + name.size()) == 0;
}

bool is_own_user(const io::Descriptor& socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  return ::getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
         peer.uid == ::geteuid();
}

void set_patience(const io::Descriptor& socket, std::chrono::microseconds patience) {
  const timeval time{patience.count() / 1'000'000, patience.count() % 1'000'000};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    ::setsockopt(socket.get(), SOL_SOCKET, option, &time, sizeof time);
  }
}

io::Descriptor connect_to_watcher(const io::Path& index, std::chrono::microseconds patience) {
  io::Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  set_patience(socket, patience);
  if (!with_watcher_address(socket, index, ::connect) || !is_own_user(socket)) {
    return io::Descriptor();
  }
  return socket;
}

/// A record that is cut short fails to decode.
void send_record(const io::Descriptor& socket, const RecordWriter& record) {
  io::send_all(socket.get(), io::as_text(record.bytes));
  ::shutdown(socket.get(), SHUT_WR);
}

template <class Result>
std::optional<Result> receive_record(const io::Descriptor& socket,
                                     Result (*decode)(RecordReader&)) {
  std::string bytes;
  if (!io::read_up_to(socket.get(), bytes) || bytes.empty()) return std::nullopt;
  try {
    RecordReader in(io::as_bytes(bytes), {});
    return decode(in);
  } catch (const DamagedIndex&) {
    return std::nullopt;
  }
}

/// In another mount namespace, other files may lie below the same directory.
std::uint64_t mount_namespace() {
  struct stat info {};
  return ::stat("/proc/self/ns/mnt", &info) == 0 ? info.st_ino : 0;
}

RecordWriter encode_request(const WhitelistRequest& request) {
  RecordWriter out;
  for (const std::uint64_t number :
       {kWatcherProtocol, mount_namespace(), request.sources_id, request.directories.size()}) {
    out.number(number);
  }
  for (const io::FileStatus& directory : request.directories) {
    out.number(directory.device);
    out.number(directory.inode);
  }
  const WhitelistCriteria& criteria = request.criteria;
  out.number(criteria.follows_links ? 1 : 0);
  out.number(criteria.searches_hidden ? 1 : 0);
  // The count of documents stands both before and after the candidates' numbers.
  out.number(criteria.candidates.size());
  for (std::size_t document = 0; document < criteria.candidates.size(); ++document) {
    if (criteria.candidates[document]) out.number(document);
  }
  out.number(criteria.candidates.size());
  return out;
}

WhitelistRequest decode_request(RecordReader& in) {
  in.require(in.number() == kWatcherProtocol && in.number() == mount_namespace());
  WhitelistRequest request{in.number()};
  for (std::uint64_t left = in.list_length(); left > 0; --left) {
    request.directories.push_back({.device = in.number(), .inode = in.number()});
  }
  WhitelistCriteria& criteria = request.criteria;
  criteria.follows_links = in.number(1) != 0;
  criteria.searches_hidden = in.number(1) != 0;
  const std::uint64_t documents = in.number(kMaxRequestDocuments);
  criteria.candidates.resize(documents);
  for (std::uint64_t document = 0; (document = in.number(documents)) < documents;) {
    criteria.candidates[document] = true;
  }
  return request;
}

RecordWriter encode_whitelist(const Whitelist& whitelist) {
  RecordWriter out;
  for (const auto* paths : {&whitelist.files, &whitelist.trees}) {
    out.number(paths->size());
    for (const std::string& path : *paths) out.text(path);
  }
  for (const Workload& work : {whitelist.kept, whitelist.left_out}) {
    out.number(work.files);
    out.number(work.bytes);
  }
  return out;
}

Whitelist decode_whitelist(RecordReader& in) {
  Whitelist whitelist;
  for (auto* paths : {&whitelist.files, &whitelist.trees}) {
    for (std::uint64_t left = in.list_length(); left > 0; --left) paths->push_back(in.text());
  }
  for (Workload* work : {&whitelist.kept, &whitelist.left_out}) *work = {in.number(), in.number()};
  return whitelist;
}

}  // namespace

bool has_watcher(const io::Path& index) {
  return static_cast<bool>(connect_to_watcher(index, std::chrono::milliseconds(1)));
}

std::optional<Whitelist> ask_watcher(const io::Path& index, const WhitelistRequest& request,
                                     std::chrono::microseconds patience) {
  const io::Descriptor socket = connect_to_watcher(index, patience);
  if (!socket) return std::nullopt;
  send_record(socket, encode_request(request));
  return receive_record(socket, decode_whitelist);
}

io::Descriptor listen_for_searches(const io::Path& index) {
  io::Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!with_watcher_address(socket, index, ::bind) || ::listen(socket.get(), SOMAXCONN) != 0) {
    return io::Descriptor();
  }
  return socket;
}

void serve_search(int listener,
                  const std::function<std::optional<Whitelist>(const WhitelistRequest*)>& answer) {
  const io::Descriptor socket(::accept4(listener, nullptr, nullptr, SOCK_CLOEXEC));
  if (!socket || !is_own_user(socket)) return;
  set_patience(socket, kPatienceWithSearch);
  const std::optional<WhitelistRequest> request = receive_record(socket, decode_request);
  if (const std::optional<Whitelist> whitelist = answer(request ? &*request : nullptr)) {
    send_record(socket, encode_whitelist(*whitelist));
  }
}

}  // namespace psidex::core
