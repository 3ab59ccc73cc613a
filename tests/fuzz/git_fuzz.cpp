// Any bytes serve as git's list of tracked files, its settings and its rules, or get an error that
// names the file. The last rule holds whatever stands before it.

#include "fuzz_input.hpp"
#include "io/input/git_ignore.hpp"
#include "support/fixtures.hpp"

namespace psidex::fuzz {
namespace {

void check_git(io::Bytes content) {
  std::vector<std::uint64_t> hashes[2];
  for (const bool slowly : {false, true}) {
    io::ByteStream index = input_stream(content, slowly);
    try {
      io::read_git_index(index, 20, 1000, hashes[slowly ? 1 : 0]);
    } catch (const Error& error) {
      insist(std::string_view(error.what()).starts_with("in"));
    }
  }
  insist(hashes[0] == hashes[1]);

  static const test::TempDir top;
  top.write(".git/HEAD", "");
  // The last setting keeps the others from naming a file elsewhere.
  top.write(".git/config", std::string(io::as_text(content)) + "\n[core]\nexcludesfile = none\n");
  top.write(".gitignore", std::string(io::as_text(content)) + "\n!a\n!b\n/a/**/last\n");
  io::GitIgnore git(1 << 20);
  git.start(top.path());
  for (const char* name : {"a", "b"}) {
    insist(!git.leaves_out(name, true));
    git.enter(name);
    static_cast<void>(git.leaves_out("x.o", false));
    insist(git.leaves_out("last", false));
  }
}

}  // namespace
}  // namespace psidex::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  psidex::fuzz::check_git({data, size});
  return 0;
}
