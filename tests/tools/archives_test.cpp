// --unpack gives every member of an archive as it is stored, or says that it cannot. Python's
// zipfile writes the zips.

#include <gtest/gtest.h>

#include "tests/tools/shell.hpp"

namespace psidex::test {
namespace {

/// zip(members) returns an archive's bytes. With piped=True, sizes follow the data.
constexpr const char* kZipWriter = R"(
import io, zipfile
class Pipe(io.BytesIO):
    def seek(self, *_): raise OSError
def zip(members, method=zipfile.ZIP_DEFLATED, piped=False, comment=b''):
    out = Pipe() if piped else io.BytesIO()
    with zipfile.ZipFile(out, 'w', method) as archive:
        archive.comment = comment
        for name, text in members: archive.writestr(name, text)
    return out.getvalue()
abc = [('a', 'A' * 9), ('b', 'BB'), ('c', 'C')]
)";

/// Files are read by their directory, and pipes from front to back.
class Zips : public testing::TestWithParam<bool> {
 protected:
  void write(const std::string& expression, const std::string& statements = "") const {
    shell.write("make.py",
                kZipWriter + statements + "\nopen('z.jar', 'wb').write(" + expression + ")");
    shell.ok("python3 make.py; gzip -c z.jar >z.jar.gz");
  }
  [[nodiscard]] std::string build(const std::string& options = "") const {
    return "psidex build i --force -q --memory 32M --unpack " + options +
           (GetParam() ? " z.jar" : " z.jar.gz");
  }
  /// Each member's name and size, after any warnings.
  [[nodiscard]] std::string members(const std::string& options = "") const {
    return shell.ok(build(options) + " 2>&1 && psidex list i | cut -d/ -f2- | tr '\\t\\n' '= '");
  }

  Shell shell;
};

TEST_P(Zips, GiveAllMembersInEveryForm) {
  for (const char* form : {"zip(abc)", "zip(abc, piped=True)", "zip(abc, 0, True)", "zip(abc, 12)",
                           "zip(abc, comment=b'x' * 65535)", "zip(abc) + bytes(9999)"}) {
    write(form);
    EXPECT_EQ(members(), "a=9 b=2 c=1 ") << form;
  }
  write("zip(abc)", "zipfile.ZIP64_LIMIT = 1");
  EXPECT_EQ(members(), "a=9 b=2 c=1 ");
  write("zip([('e', ''), *abc, ('f', '')], zipfile.ZIP_LZMA)");
  EXPECT_EQ(members(), "e=0 a=9 b=2 c=1 f=0 ");
  shell.ok("rm z.*; echo text >t; ln -s t l; zip -qy z.jar t l; gzip -k z.jar");
  EXPECT_EQ(members(), "t=5 l=1 ");
  shell.ok("echo piped | zip -q - t - | tee z.jar | gzip >z.jar.gz");
  EXPECT_EQ(members(), "t=5 -=6 ");
}

TEST_P(Zips, LoseNoMemberSilently) {
  for (const char* form : {R"(zip(abc).replace(b'PK\3\4', b'XK\3\4', 2).replace(b'XK', b'PK', 1))",
                           R"(zip(abc).replace(b'PK\3\4', b'XK\3\4', 1))", "zip(abc) + zip(abc)",
                           "zip([]) + zip(abc)", "zip(abc) + zip([])", "zip(abc)[:-9]",
                           R"(zip([('b', zip(abc))], 0).rpartition(b'PK\1\2')[0])"}) {
    write(form);
    const Outcome outcome = shell.run(build());
    EXPECT_EQ(outcome.code, 2) << form;
    EXPECT_TRUE(contains(outcome.err, "z.jar")) << form << outcome.err;
  }
  write("zip(abc) + zip([('d', 'D')])");
  const std::string listed = members("--skip-unreadable");
  EXPECT_TRUE(contains(listed, "another zip") && listed.ends_with("\na=9 b=2 c=1 ")) << listed;
}

TEST_P(Zips, SkipAnExcludedZipWhole) {
  write("zip([('in.bin', zip(abc, 0, True)), ('z', 'Z')], 0, True)");
  EXPECT_EQ(members("--exclude '*.bin'"), "z=1 ");
  EXPECT_EQ(members(), "in.bin/a=9 in.bin/b=2 in.bin/c=1 z=1 ");
}

TEST_P(Zips, MayFollowAScript) {
  for (const char* statement : {"", "zipfile.ZIP64_LIMIT = 1"}) {
    write("b'#!/bin/sh\\n' + zip(abc)", statement);
    const std::string listed = members();
    EXPECT_TRUE(contains(listed, "bytes before its zip") && listed.ends_with("\na=9 b=2 c=1 "))
        << listed;
  }
  write("b'#' * 99999 + zip(abc)");
  EXPECT_EQ(shell.ok("mv z.jar run; psidex build j run --unpack --memory 32M; psidex count j BB"),
            "1\n");
}

TEST_P(Zips, KeepNamesAsStored) {
  write(R"(zip([('caf\xe9', ''), ('cafe\u0301', 'x'), ('\u1112\u1161\u11ab', 'xx')]))");
  EXPECT_EQ(members(), "caf\u00e9=0 cafe\u0301=1 \u1112\u1161\u11ab=2 ");
}

INSTANTIATE_TEST_SUITE_P(Reading, Zips, testing::Bool(), [](const auto& instance) {
  return instance.param ? "seekable" : "streamed";
});

TEST(Archives, AZipsDirectoryDecidesWhatItHolds) {
  const Shell shell;
  shell.write("make.py", std::string(kZipWriter) + R"(
with zipfile.ZipFile('z.zip', 'w') as archive:
    for name, text in abc: archive.writestr(name, text)
    del archive.filelist[1]
open('many.zip', 'wb').write(zip([(str(n), '') for n in range(66000)], 0))
)");
  EXPECT_EQ(shell.ok("python3 make.py; psidex build i z.zip --unpack --memory 32M; psidex list i"),
            "z.zip/a\t9\nz.zip/c\t1\n");
  // This directory does not fit the cap.
  EXPECT_EQ(
      shell.ok("psidex build j many.zip --unpack --include 65999 --memory 32M; psidex list j"),
      "many.zip/65999\t0\n");
}

TEST(Archives, TarsKeepHolesAndNames) {
  for (const std::string format : {"gnu", "pax"}) {
    const Shell shell;
    shell.write("d/cafe\u0301", "x");
    shell.write("d/caf\u00e9", "xx");
    shell.write("d/tail", "text");
    EXPECT_EQ(shell.ok("truncate -s 70000 d/holes d/tail; tar --sort=name -Scf t --format=" +
                       format + " d; psidex build i t --unpack --memory 32M; psidex list i"),
              "t/d/cafe\u0301\t1\nt/d/caf\u00e9\t2\nt/d/holes\t70000\nt/d/tail\t70000\n");
  }
}

}  // namespace
}  // namespace psidex::test
