"""Random searches of a changing tree. $PSIDEX_TEST_SEEDS sets how many trees."""

import gzip
import os
import random
import re
import shutil
from collections import Counter
from contextlib import nullcontext

import pytest
from trees import PSIDEX, WALK, WATCHER, Tree

SEARCHES = 70
# \u212a is the Kelvin sign, and \u017f the long s: both match ASCII under -i.
WORDS = (  # noqa: SIM905
    "alpha Alpha ALPHA beta_1 beta_22 gamma(x) del.ta e+f kiss \u212ai\u017fs été ÉTÉ"
    " straße Σίσυφος λόγος 内核 x٣y a-b [z] {3} c\\d tab\there 0x1f -dash =eq ɤ Ɤ"
).split(" ")
FOLDERS = ["", "src", "src/lib", "src/lib/src", "doc", ".hid", "out", "a b", "é", "d."]
NAMES = [
    *["a.c", "b.c", "c.h", "d.py", "e.txt", "f.log", "g", "src.c", ".rc", ".bashrc"],
    *[
        "h i",
        "j ",
        "k.",
        "*",
        "[l]",
        "{m,n}",
        "!o",
        "#p",
        "q\\",
        "r\ns",
        "内",
        "\udcff",
    ],
]
IGNORE_RULES = ["*.log", "out/", "!.rc", "/doc/e.txt", "!*.h", "lib", "b.*", "[z-a]"]
ATOMS = (  # noqa: SIM905
    r". .* \w \w+ \W \d \s \s* \S \b \B ^ $ \n [a-f] [^a] [ée] [\w.] [[:alpha:]] [a-c&&b-d]"
    r" []z] [+-] \pL \p{Greek} \x61 \x{e9} \xff \x00 \< \A (?i) (?-i) (?x) (?-u) (?=a) \1 {,2} ("
).split(" ")
FLAGS = (  # noqa: SIM905
    "-i -i -S -s -w -x -U -F -P -a --binary -u -uu -uuu --hidden -L -l -c -o -q -n -N -b -0"
    " -v -z -m1 -A1 -C=2 -j1 -tc -Tpy -tsh -g*.c -g!src -g!*.h -gsrc/** --iglob=*.TXT -rX"
    " -inw --count-matches --files-without-match --include-zero --passthru --stats --json"
    " --files --vimgrep --heading --column --color=always --crlf --null-data --no-unicode"
    " --sort=path --sortr=path --max-depth=2 --max-filesize=100 --no-ignore-vcs --no-config"
    " --no-ignore-parent --no-ignore-files --no-messages --no-fixed-strings --engine=auto"
    " --encoding=latin1 --encoding=none --pre=rev --one-file-system --trim --unknown"
).split(" ")
BUILDS = [
    ["--gitignore"],
    ["--profile", "compact", "--shard-size", "2K"],
    ["--format", "bytes", "--gitignore"],
    ["--profile", "small", "--exclude", "*.txt"],
    ["--profile", "balanced", "--follow-links", "--skip-unreadable"],
]


class Scenario:
    def __init__(self, tree, seed):
        self.tree, self.draw = tree, random.Random(seed)
        (tree.home / "ignore").write_text("*.py\n!b.c\n")
        self.flags = [*FLAGS, f"--ignore-file={tree.home}/ignore"]
        self.git("init", "-qb", "one")
        for branch in ["one", "two"]:
            self.git("checkout", "-qB", branch)
            for _ in range(30):
                self.create()
            self.write_ignore_file()
            self.commit()

    def git(self, *arguments):
        self.tree.ok("git", "-c", "user.name=a", "-c", "user.email=a@b", *arguments)

    def commit(self):
        self.git("add", "-A")
        self.git("commit", "-qm.", "--allow-empty")

    def content(self):
        draw = self.draw
        words = draw.choices(WORDS, k=draw.randrange(4)) + ["hay"] * draw.randrange(9)
        draw.shuffle(words)
        text = "".join(word + draw.choice([" ", " ", "\n", "\r\n"]) for word in words)
        others = [
            text.encode("utf-8-sig"),
            text.encode("utf-16"),
            text.encode("utf-32"),
            text.encode("latin1", "replace"),
            text.replace("\n", "\0").encode(),
            gzip.compress(text.encode(), 0, mtime=0),
        ]
        return draw.choice([text.encode()] * 12 + others)

    def entries(self, *, folders):
        found = []
        for top, subfolders, files in os.walk(self.tree.top):
            subfolders[:] = sorted(set(subfolders) - {".git", ".psidex"})
            found += [os.path.join(top, name) for name in sorted(files)] * (not folders)
            found += [top] * folders
        return [path for path in found if not os.path.islink(path)]

    def any_file(self):
        return self.draw.choice(self.entries(folders=False))

    def any_folder(self):
        return self.draw.choice(self.entries(folders=True))

    def new_path(self):
        return os.path.join(self.any_folder(), f"new{self.draw.randrange(10**9)}")

    def create(self):
        name = os.path.join(self.draw.choice(FOLDERS), self.draw.choice(NAMES))
        self.tree.write(name, self.content())

    def write_ignore_file(self):
        name = self.draw.choice([".gitignore", ".ignore", ".rgignore"])
        rules = self.draw.sample(IGNORE_RULES, 2)
        self.tree.write(os.path.join(self.any_folder(), name), "\n".join(rules))

    def overwrite_keeping_times(self):
        path = self.any_file()
        old = os.stat(path)
        text = self.draw.choice(WORDS).encode().ljust(old.st_size)[: old.st_size]
        self.tree.write(path, text)
        os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))

    def move_folder(self):
        old, new = self.any_folder(), self.new_path()
        if not new.startswith(old):
            os.rename(old, new)

    def remove_folder(self):
        if (folder := self.any_folder()).count("/") > str(self.tree.top).count("/") + 1:
            shutil.rmtree(folder)

    def switch_branch(self):
        self.commit()
        self.git("checkout", "-qf", self.draw.choice(["one", "two"]))

    def change(self):
        top, index = self.tree.top, self.tree.index
        self.draw.choice(
            [
                self.create,
                lambda: self.tree.write(self.any_file(), self.content()),
                lambda: self.tree.write(self.new_path() + "/x/y.c", self.content()),
                lambda: os.rename(self.any_file(), self.any_file()),
                lambda: os.rename(self.any_file(), self.new_path()),
                lambda: os.remove(self.any_file()),
                lambda: os.link(self.any_file(), self.new_path()),
                lambda: os.symlink(
                    self.draw.choice([self.any_file(), top / "doc", "nowhere"]),
                    self.new_path(),
                ),
                self.write_ignore_file,
                self.overwrite_keeping_times,
                self.move_folder,
                self.remove_folder,
                self.switch_branch,
                lambda: self.tree.run(PSIDEX, "update", index, "--skip-unreadable"),
            ]
        )()

    def pattern(self, depth=0):
        draw = self.draw
        word = draw.choice(WORDS)
        if depth == 0 and draw.random() < 0.3:
            return word
        parts = [re.sub(r"[\\.+()\[\]{}]", r"\\\g<0>", letter) for letter in word]
        for _ in range(draw.randrange(3)):
            at = draw.randrange(len(parts))
            repeat = draw.choice(["?", "*", "+", "{1,2}", "{0}", "+?"])
            atom = draw.choice(ATOMS)
            edits = [atom, atom + parts[at], parts[at] + atom, parts[at] + repeat]
            if depth < 2:
                opening = draw.choice(["(", "(?:", "(?i:"])
                edits.append(f"{opening}{parts[at]}|{self.pattern(depth + 1)})")
            parts[at] = draw.choice(edits)
        return "".join(parts)

    def search(self):
        draw, home = self.draw, self.tree.home
        cwd = draw.choice([self.tree.top, self.tree.top, self.any_folder()])
        arguments = draw.sample(self.flags, draw.randrange(4))
        patterns = [self.pattern() for _ in range(draw.choice([1, 1, 1, 2]))]
        (home / "patterns").write_text("\n".join(patterns))
        arguments += draw.choice(
            [
                ["--", patterns[0]],
                [word for pattern in patterns for word in ("-e", pattern)],
                [f"--regexp={pattern}" for pattern in patterns],
                ["-f", str(home / "patterns")],
            ]
        )
        paths = draw.choice([0, 0, 0, 1, 1, 2])
        for _ in range(paths):
            path = draw.choice([self.any_folder()] * 3 + [self.any_file(), "missing"])
            near = os.path.relpath(path, cwd)
            arguments.append(draw.choice([path, near, f"./{near}/", f"{near}//."]))
        env = {}
        if draw.random() < 0.3:
            configured = [flag for flag in self.flags if flag != "-q"]
            lines = ["# comment", "", *draw.sample(configured, 2)]
            (home / "config").write_text(" \r\n".join(lines))
            env["RIPGREP_CONFIG_PATH"] = str(home / "config")
        # What ripgrep's threads ignore under several paths can depend on their timing.
        return self.tree.compare(*["-j1"] * (paths > 1), *arguments, cwd=cwd, env=env)


@pytest.mark.parametrize("seed", range(int(os.environ.get("PSIDEX_TEST_SEEDS", "6"))))
def test_prints_what_ripgrep_prints(tmp_path, ripgrep, seed):
    tree = Tree(tmp_path, ripgrep)
    scenario = Scenario(tree, seed)
    is_watched, interval = seed % 2 == 0, "1000"
    if seed % 4 == 0:
        # Updates run meanwhile, so the index must lie where -uu does not search it.
        interval = "0.05"
        tree.index = tree.environment["PSIDEX_INDEX"] = str(tmp_path / "index")
    tree.build(*BUILDS[seed % len(BUILDS)])
    ways = Counter()
    with tree.watcher("--interval", interval) if is_watched else nullcontext():
        for _ in range(SEARCHES):
            if scenario.draw.random() < 0.4:
                scenario.change()
            ways[scenario.search().rpartition(", ")[2]] += 1
    assert ways[WATCHER if is_watched else WALK] >= SEARCHES // 8, ways
