#pragma once

#include <gtest/gtest.h>

#include <atomic>
#include <cerrno>

#include "psidex/error.hpp"
#include "support/memory_files.hpp"
#include "support/tally.hpp"
#include "support/watched_files.hpp"

// Each function runs a change of an index on copies of `start`, and stops at the test's first
// failure. Its `is_new` checks that the files hold the old index or the new one, and tells which.

namespace psidex::test {

using FileChanger = std::function<void(io::FileSystem&)>;

/// Fails each call of the change in turn. `is_new` gets the number of the call. The index must be
/// new unless an error, which must name the call's file, says otherwise.
inline void fail_each_call(const MemoryFiles& start, const FileChanger& change,
                           const std::function<bool(MemoryFiles&, std::uint64_t)>& is_new,
                           bool error_tells_state = true) {
  Tally tally;
  for (std::uint64_t failing = 0; !testing::Test::HasFailure(); ++failing) {
    const auto memory = start.after(Crash::kKill);
    WatchedFiles files(*memory);
    std::atomic<std::uint64_t> calls = 0;
    std::string failed_call;
    io::Path failed;
    files.before = [&](std::string_view call, const io::Path& path) {
      if (calls++ != failing) return;
      io::throw_io_error(failed_call = call, failed = path, call == "write" ? ENOSPC : EIO);
    };
    std::string message;
    try {
      change(files);
    } catch (const Error& error) {
      message = error.what();
    }
    if (calls <= failing) break;
    SCOPED_TRACE(testing::Message() << failed_call << " " << failed << ": " << message);
    const auto says = [&](const std::string& part) {
      return message.find(part) != std::string::npos;
    };
    const bool found_new = is_new(*memory, failing);
    tally.add("failed " + failed_call + (found_new ? ", new index" : ", old index"));
    EXPECT_TRUE(message.empty() ? found_new : says(failed));
    if (!message.empty() && error_tells_state) {
      EXPECT_EQ(found_new, says("has been written") || says("is up to date"));
    }
  }
}

/// Crashes in each way before each call that alters a file, and after the change, by when the index
/// must be new. `is_new` gets a number that counts the crashes.
inline void crash_at_each_step(const MemoryFiles& start, const FileChanger& change,
                               const std::function<bool(MemoryFiles&, std::uint64_t)>& is_new) {
  Tally tally;
  const auto memory = start.after(Crash::kKill);
  std::uint64_t seed = 0;
  const auto crash_now = [&](bool acknowledged) {
    for (const Crash crash :
         {Crash::kKill, Crash::kLoseAll, Crash::kKeepNames, Crash::kRandom, Crash::kRandom}) {
      if (testing::Test::HasFailure()) return;
      ++seed;
      const bool found_new = is_new(*memory->after(crash, seed), seed);
      tally.add(std::string(crash == Crash::kKill ? "kill" : "power loss") +
                (found_new ? ", new index" : ", old index"));
      EXPECT_TRUE(found_new || !acknowledged);
    }
  };
  WatchedFiles files(*memory);
  files.before = [&](std::string_view call, const io::Path& path) {
    // Scratch files have only their directory's name, so no crash sees them.
    const bool is_scratch = path.native().ends_with(".psidex-build") && call != "remove";
    if (call == "read" || call == "examine" || call == "list" || is_scratch) return;
    SCOPED_TRACE(std::string(call) + " " + path.string());
    crash_now(false);
  };
  change(files);
  crash_now(true);
}

}  // namespace psidex::test
