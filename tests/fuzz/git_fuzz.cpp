// Any bytes serve as ignore rules, and the last rule holds whatever stands before it.

#include "fuzz_input.hpp"
#include "io/input/git_ignore.hpp"
#include "support/fixtures.hpp"

namespace psidex::fuzz {
namespace {

void check_git(io::Bytes content) {
  // Without git, the rules decide, and no run waits for a process.
  static const test::TempDir top;
  ::setenv("PATH", top.path().c_str(), 1);
  top.write(".gitignore", std::string(io::as_text(content)) + "\n!a\n!b\n/a/**/last\n");
  io::DiagnosticTally tally;
  io::GitIgnore git(1 << 20, fuzz_scratch(), tally);
  git.start(top.path());
  for (const char* name : {"a", "b"}) {
    insist(!git.leaves_out(name, S_IFDIR));
    git.enter(name);
    static_cast<void>(git.leaves_out("x.o", S_IFREG));
    insist(git.leaves_out("last", S_IFREG));
  }
}

}  // namespace
}  // namespace psidex::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  psidex::fuzz::check_git({data, size});
  return 0;
}
