#include "core/ripgrep/installed_ripgrep.hpp"

#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <cerrno>

#include "core/match/regex/characters.hpp"
#include "io/file_system.hpp"
#include "io/machine.hpp"
#include "io/text.hpp"
#include "io/utf8.hpp"

namespace psidex::core {
namespace {

io::ChildProcess start_ripgrep(const std::string& ripgrep, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), {ripgrep, "--no-config"});
  return {std::move(arguments), io::environment_variables(), STDOUT_FILENO};
}

std::vector<std::string> listing_arguments(const RipgrepSearch& search) {
  std::vector<std::string> arguments = search.filters;
  arguments.insert(arguments.end(), {"--files", "--line-buffered"});
  // One thread starts sooner, and stops when nobody reads. But globs may leave it far to go.
  if (search.globs.empty()) arguments.emplace_back("--threads=1");
  return arguments;
}

/// Every character from U+0001 on, in short lines.
std::string every_character() {
  constexpr std::uint32_t kEnd = 0x110000;
  std::string text(std::size_t{kEnd} * 5, '\n');
  std::size_t size = 0;
  for (std::uint32_t point = 1; point < kEnd; ++point) {
    if (io::is_surrogate(point)) continue;
    size += io::encode_utf8(point, reinterpret_cast<std::uint8_t*>(&text[size]));
    if (point % 64 == 0) ++size;
  }
  text.resize(size);
  return text;
}

}  // namespace

MemoryFile::MemoryFile(std::string_view content)
    : descriptor(::memfd_create("psidex", 0)),
      path(fmt::format("/proc/self/fd/{}", descriptor.get())) {
  if (::write(descriptor.get(), content.data(), content.size()) != std::ssize(content) ||
      ::access(path.c_str(), R_OK) != 0) {
    io::throw_io_error("write", path, errno);
  }
}

bool summary_ignores_other_files(const std::string& ripgrep) {
  constexpr std::string_view kName = "ripgrep ";
  std::string text;
  io::read_up_to(start_ripgrep(ripgrep, {"--version"}).socket(), text, kName.size() + 3);
  if (!text.starts_with(kName)) return false;
  const std::uint64_t release = io::leading_number(text.substr(kName.size())).value_or(0);
  return release == 13 || release == 14;
}

std::string unicode_class_members(const std::string& ripgrep, std::string_view name,
                                  bool ignore_case) {
  constexpr std::size_t kMostBytes = 5 * Characters::kMaxMembers;
  const MemoryFile all(every_character());
  io::ChildProcess search = start_ripgrep(ripgrep, {"--only-matching", ignore_case ? "-i" : "-s",
                                                    fmt::format("\\p{{{}}}", name), all.path});
  std::string members;
  if (!io::read_up_to(search.socket(), members, kMostBytes) || members.size() >= kMostBytes ||
      search.wait() != 0) {
    return {};
  }
  std::erase(members, '\n');
  return members;
}

AnySearchedFile::AnySearchedFile(const std::string& ripgrep, const RipgrepSearch& search)
    : lister_(start_ripgrep(ripgrep, listing_arguments(search))) {}

std::string AnySearchedFile::wait() {
  struct stat output {};
  ::fstat(STDOUT_FILENO, &output);
  for (std::string lines;;) {
    const std::size_t size = lines.size();
    if (const std::size_t end = lines.find('\n'); end != std::string::npos) {
      std::string path = lines.substr(0, end);
      struct stat info {};
      if (::stat(path.c_str(), &info) != 0 || !S_ISREG(info.st_mode)) break;
      // ripgrep lists the file that it writes to, but does not search it.
      if (info.st_dev != output.st_dev || info.st_ino != output.st_ino) return path;
      lines.erase(0, end + 1);
    } else if (!io::read_up_to(lister_.socket(), lines, size + 1)) {
      break;
    } else if (lines.size() == size) {
      if (lister_.wait() == 1) return {};
      break;
    }
  }
  throw NotNarrowed("ripgrep did not name a file that it searches");
}

}  // namespace psidex::core
