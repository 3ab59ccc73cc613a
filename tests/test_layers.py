"""Runs tests/layers on small trees that each break one of its rules."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

#: A tree that breaks no rule: each file's path, and what the file includes.
SOUND = {
    "io/include/psidex/error.hpp": "<string>",
    "io/file.hpp": '"psidex/error.hpp"',
    "io/input/reader.hpp": '"io/file.hpp"',
    "core/include/psidex/index.hpp": '"psidex/error.hpp"',
    "core/base/bits.hpp": '"psidex/index.hpp" "io/input/reader.hpp"',
    "core/match/regex/tree.hpp": '"core/base/bits.hpp"',
    "core/match/literal/word.hpp": "",
    "core/match/literal/word.cpp": '"core/match/regex/tree.hpp"',
    "external/include/psidex/build.hpp": '"psidex/index.hpp"',
    "external/base/sorter.hpp": "<stxxl/sorter>",
    "external/shard/shard.hpp": '"external/base/sorter.hpp"',
    "tools/main.cpp": '"psidex/build.hpp" "core/match/literal/word.hpp"',
}

#: The files that replace or join those of the sound tree, and a part of the report.
FAULTS = [
    ({"io/x.cpp": '"io/input/reader.hpp"'}, "io/input is above io"),
    ({"core/base/x.cpp": '"core/match/regex/tree.hpp"'}, "core/match is above"),
    ({"core/api/x.cpp": "<psidex/build.hpp>"}, "external/include is above core/api"),
    ({"io/x.cpp": '"psidex/index.hpp"'}, "core/include is above io"),
    ({"external/api/x.cpp": '"tools/x.hpp"', "tools/x.hpp": ""}, "tools is above"),
    ({"core/include/psidex/x.hpp": '"io/file.hpp"'}, "not public"),
    (
        {"core/match/regex/x.cpp": '"core/match/literal/word.hpp"'},
        "core/match/regex/ ->",
    ),
    (
        {"io/a.hpp": '"io/b.hpp"', "io/b.hpp": '"io/c.hpp"', "io/c.hpp": '"io/a.hpp"'},
        "io/c.hpp:1: includes io/a.hpp",
    ),
    (
        {
            "tools/a/x.hpp": '"tools/y.hpp"',
            "tools/y.hpp": '"tools/a/z.hpp"',
            "tools/a/z.hpp": "",
        },
        "tools/a/ -> tools/y.hpp",
    ),
    ({"core/base/x.cpp": "<stxxl.h>"}, "STXXL"),
    ({"tools/x.cpp": '"external/shard/shard.hpp"'}, "STXXL"),
    ({"external/include/psidex/x.hpp": "<stxxl/sorter>"}, "STXXL"),
    ({"core/misc/x.cpp": ""}, "core/misc/x.cpp is in no layer"),
    ({"io/x.cpp": '"../core/base/bits.hpp"'}, "no source's path"),
]


def check(tree: dict[str, str]) -> tuple[int, str]:
    """The exit code and the report of tests/layers."""
    with tempfile.TemporaryDirectory() as root:
        for name, includes in tree.items():
            path = Path(root, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("".join(f"#include {each}\n" for each in includes.split()))
        command = [sys.executable, str(Path(__file__).with_name("layers")), root]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    return done.returncode, done.stdout


class Layers(unittest.TestCase):
    def test_passes_a_sound_tree(self) -> None:
        self.assertEqual(check(SOUND), (0, ""))

    def test_fails_without_sources(self) -> None:
        self.assertEqual(check({})[0], 1)

    def test_reports_each_kind_of_fault(self) -> None:
        for files, expected in FAULTS:
            with self.subTest(files):
                code, report = check(SOUND | files)
                self.assertEqual(code, 1)
                self.assertIn(expected, report)


if __name__ == "__main__":
    unittest.main()
