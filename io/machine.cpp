#include "io/machine.hpp"

#include <malloc.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <string>
#include <vector>

namespace psidex::io {
namespace {

/// The number after `key`, on the file's first line that starts with `key`.
std::optional<std::uint64_t> number_after(const std::string& file, std::string_view key = {}) {
  std::ifstream in(file);
  for (std::string line; std::getline(in, line);) {
    if (!line.starts_with(key)) continue;
    const char* const start = line.c_str() + key.size();
    char* end = nullptr;
    const long long number = std::strtoll(start, &end, 10);
    if (end == start || number < 0) break;
    return static_cast<std::uint64_t>(number);
  }
  return std::nullopt;
}

/// The directories of the process's control groups and their ancestors, both in the unified
/// hierarchy and in the hierarchy of `controller`.
std::vector<std::string> control_groups(const std::string& controller) {
  std::vector<std::string> directories;
  std::ifstream in("/proc/self/cgroup");
  for (std::string line; std::getline(in, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (!controllers.empty() && controllers.find(controller) == std::string::npos) continue;
    const std::string root = "/sys/fs/cgroup/" + controllers;
    for (std::string group = line.substr(second + 1);; group.resize(group.rfind('/'))) {
      directories.push_back(root + group);
      if (group.find('/') == std::string::npos) break;
    }
  }
  return directories;
}

}  // namespace

std::uint64_t available_memory() {
  const auto installed = static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES)) *
                         static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE));
  std::uint64_t bytes = number_after("/proc/meminfo", "MemAvailable:").value_or(installed >> 10)
                        << 10;
  for (const std::string& group : control_groups("memory")) {
    for (const char* limit : {"/memory.max", "/memory.high", "/memory.limit_in_bytes"}) {
      bytes = std::min(bytes, number_after(group + limit).value_or(bytes));
    }
  }
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (::getrlimit(resource, &limit) == 0) bytes = std::min<std::uint64_t>(bytes, limit.rlim_cur);
  }
  return bytes;
}

unsigned available_cores(unsigned processes) {
  cpu_set_t set;
  auto cores = static_cast<std::uint64_t>(::sched_getaffinity(0, sizeof(set), &set) == 0
                                              ? CPU_COUNT(&set)
                                              : ::sysconf(_SC_NPROCESSORS_ONLN));
  if (processes > 1)
    cores = std::min<std::uint64_t>(cores, ::sysconf(_SC_NPROCESSORS_ONLN) / processes);
  const auto apply_quota = [&](std::uint64_t quota, std::uint64_t period) {
    if (quota > 0 && period > 0) cores = std::min(cores, (quota + period - 1) / period);
  };
  for (const std::string& group : control_groups("cpu")) {
    std::uint64_t quota = 0;
    std::uint64_t period = 0;
    std::ifstream(group + "/cpu.max") >> quota >> period;
    apply_quota(quota, period);
    apply_quota(number_after(group + "/cpu.cfs_quota_us").value_or(0),
                number_after(group + "/cpu.cfs_period_us").value_or(0));
  }
  return static_cast<unsigned>(std::max<std::uint64_t>(cores, 1));
}

std::uint64_t descriptor_limit() {
  rlimit limit{};
  return ::getrlimit(RLIMIT_NOFILE, &limit) == 0 ? limit.rlim_cur : 64;
}

std::uint64_t peak_resident_memory() {
  // getrusage would include the peak from before the last exec.
  return number_after("/proc/self/status", "VmHWM:").value_or(0) << 10;
}

void release_freed_memory() {
#ifdef __GLIBC__
  ::malloc_trim(0);
#endif
}

std::string environment_value(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::vector<std::string> environment_variables() {
  std::vector<std::string> variables;
  for (char** each = environ; *each != nullptr; ++each) variables.emplace_back(*each);
  return variables;
}

const char* temporary_directory() {
  const char* const directory = std::getenv("TMPDIR");
  return directory != nullptr && *directory != '\0' ? directory : "/tmp";
}

}  // namespace psidex::io
