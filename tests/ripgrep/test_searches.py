"""Cases that random searches would seldom meet."""

import gzip
import json
import os
import pty
import random
import subprocess
import tarfile

import pytest
from trees import PSIDEX, WALK


def test_opens_no_file_that_cannot_match(tree):
    tree.build()
    trace = tree.home / "trace"
    command = [
        "strace",
        "-fo",
        trace,
        "-e",
        "trace=openat",
        PSIDEX,
        "rg",
        "needle",
        ".",
    ]
    assert tree.ok(*command) == b"./src/a.c:a needle\n"
    opened = trace.read_text()
    assert "a.c" in opened
    assert not any(name in opened for name in ["b.c", "c.c", "d.txt", "f.txt"])


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("x٣y", [r"x\dy"]),
        ("xéy", [r"\bx\wy\b"]),
        ("x\u00a0y", [r"x\sy"]),
        ("\u212ai\u017fs", ["-i", "kiss"]),
        ("QUUX", ["-S", r"\Squx|quux"]),
        ("λ", [r"\p{Greek}"]),
        ("one\ntwo", ["-U", r"one\ntwo"]),
        ("one\ntwo", ["-U", r"one[\x00-\x20]two"]),
        ("one\ntwo", ["-UF", "one\ntwo"]),
        ("one\r\n", ["--crlf", "one$"]),
        ("one\0two", ["--null-data", "-x", "two"]),
        ("one\0two", ["--binary", "one$"]),
        ("xby", ["x[a-c&&b-d]y"]),
        ("xaay", ["xa{2}y"]),
        ("xy", ["-P", "x(?!quux)y"]),
        ("xé", [r"(?-u)x\xc3\xa9"]),
    ],
)
def test_narrows_by_ripgreps_meaning_of_a_pattern(tree, text, arguments):
    tree.write("doc/wanted", text)
    tree.build()
    assert WALK in tree.finds(*arguments)


def gzip_of_its_own_length():
    """The name in its header is no part of its text."""
    noise = random.Random(1).randbytes(64)
    for length in range(200):
        text = noise + b"a" * length
        packed = bytearray(gzip.compress(text, mtime=0))
        packed[3:10] = b"\x08" + packed[4:10] + b"needle\0"
        if len(packed) == len(text):
            return bytes(packed)
    raise AssertionError


@pytest.mark.parametrize(
    "options", [[], ["--format", "bytes"], ["--unpack"], ["--encoding", "cp037"]]
)
def test_searches_files_whose_text_is_not_their_bytes(tree, options):
    for encoding in ["utf-8-sig", "utf-16", "utf-32"]:
        tree.write(f"doc/{encoding}", "needle\n".encode(encoding))
    tree.write("doc/binary", b"\xff\xfe" + "needle\1\2\3\n内核".encode("utf-16-le"))
    tree.write("doc/packed.gz", gzip_of_its_own_length())
    with tarfile.open(tree.top / "doc/all.tar", "w") as archive:
        archive.add(tree.top / "f.txt", "needle")
    tree.build(*options)
    for arguments in [["needle"], ["-a", "needle"], ["-z", "aaaa"], ["-a", r"e\x00d"]]:
        tree.finds(*arguments)


def test_knows_whether_a_file_is_compressed_whatever_its_name(tree):
    packed = gzip_of_its_own_length()
    tree.write("doc/changing", gzip.decompress(packed))
    tree.write("doc/plain.gz", "hay\n".encode("utf-8-sig"))
    tree.build()
    assert tree.finds("needle") == f"left out 7 of 8 files, {WALK}"
    tree.write("doc/changing", packed)
    tree.ok(PSIDEX, "update", ".psidex")
    assert tree.finds("-a", "needle") == f"left out 6 of 8 files, {WALK}"


def test_searches_records_and_removed_documents(tree):
    tree.build()
    tree.ok(PSIDEX, "remove", ".psidex", "./src/a.c")
    tree.write("more/x.jsonl", '{"text": "hay", "needle": 1}\n')
    tree.ok(PSIDEX, "add", ".psidex", "more", "--format", "jsonl")
    assert tree.finds("needle") == f"left out 5 of 7 files, {WALK}"


def test_follows_a_file_that_has_grown(tree):
    tree.write("doc/log", "line\n" * 20_000 + "nee")
    tree.build()
    tree.write("doc/log", "line\n" * 20_000 + "needle and pin\n")
    tree.ok(PSIDEX, "update", ".psidex", "--no-merge")
    assert tree.finds("needle") == f"left out 5 of 7 files, {WALK}"
    assert tree.finds("pin") == f"left out 6 of 7 files, {WALK}"


def test_fails_only_where_ripgrep_finds_no_file_to_search(tree):
    tree.build()
    for flags in [[], ["-tc"], ["-trust"], ["-g*.none"], ["--no-messages", "-tgo"]]:
        assert WALK in tree.compare("absent", *flags)
    for number in range(8):
        with (tree.top / f"output{number}").open("wb") as output:
            assert tree.run(PSIDEX, "rg", "absent", stdout=output).returncode == 1
        os.remove(output.name)


def test_takes_any_spelling_of_a_directory(tree):
    tree.write("src.c", "needle\n")
    tree.write("srcs/a.c", "needle\n")
    tree.write("srcs/b.c", "hay\n")
    tree.build()
    for path in [
        ".",
        "..",
        "..//./",
        "../srcs/",
        f"{tree.top}/src",
        f"{tree.top}/srcs",
    ]:
        assert WALK in tree.finds("needle", path, cwd="src")
    for path in [str(tree.top), f"{tree.top}/", f"{tree.top}//", f"{tree.top}/src/"]:
        tree.finds("needle", path, cwd="src/deep")


def test_keeps_the_precedence_of_a_configured_ignore_file(tree):
    (tree.home / "ignore").write_text("a.c\n")
    (tree.home / "config").write_text(f"--ignore-file\n{tree.home}/ignore\n")
    tree.build()
    env = {"RIPGREP_CONFIG_PATH": str(tree.home / "config")}
    assert WALK in tree.compare("needle", env=env)
    assert WALK in tree.finds("needle", "--no-config", env=env)


def test_leaves_standard_input_to_ripgrep(tree):
    tree.build()
    for arguments in [["hay"], ["-f", "-", "src"], ["-f", "/dev/stdin", "src"]]:
        tree.finds(*arguments, stdin=None, input=b"hay\n")


def test_narrows_json_on_request_whatever_its_summary(tree):
    tree.build()
    tree.finds("--json", "needle")
    done = tree.run(PSIDEX, "rg", "--json", "needle", env={"PSIDEX_RG_JSON": "narrow"})
    assert WALK.encode() in done.stderr
    kinds = [json.loads(line)["type"] for line in done.stdout.splitlines()]
    assert kinds == ["begin", "match", "end", "summary"]


def test_reports_what_the_user_cannot_read(tree):
    as_user = ["setpriv", "--reuid=65534", "--clear-groups"] * (os.geteuid() == 0)
    os.chmod(tree.top / "doc/d.txt", 0o600 if as_user else 0)
    os.chmod(tree.top / "src/deep", 0o700 if as_user else 0)
    tree.build("--skip-unreadable")
    # The user may be unable to reach the tree and the programs by their paths.
    with open(PSIDEX, "rb") as psidex, open(tree.ripgrep, "rb") as ripgrep:
        paths = [f"/proc/self/fd/{file.fileno()}" for file in (psidex, ripgrep)]
        how = {
            "pass_fds": [psidex.fileno(), ripgrep.fileno()],
            "env": {"PSIDEX_RG": paths[1], "PSIDEX_INDEX": ".psidex"},
        }
        ours = tree.run(*as_user, paths[0], "rg", "needle", **how)
    assert (ours.returncode, ours.stdout) == (2, b"src/a.c:a needle\n")
    assert ours.stderr.count(b"Permission denied") >= 2
    assert b"d.txt" in ours.stderr


def on_terminal(tree, *arguments):
    ours, theirs = pty.openpty()
    env = {"PSIDEX_RG_EXPLAIN": ""}
    tree.run(PSIDEX, "rg", *arguments, stdout=theirs, stderr=theirs, env=env)
    shown = os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
    return shown


def test_finds_the_index_or_says_how_to_make_one(tree):
    assert "no index" in tree.finds("needle")
    assert b"psidex build .psidex ." in on_terminal(tree, "needle")
    assert not tree.run(PSIDEX, "rg", "needle", env={"PSIDEX_RG_EXPLAIN": ""}).stderr
    tree.build()
    assert b"psidex" not in on_terminal(tree, "needle")
    assert WALK in tree.finds("needle", "..", cwd="src/deep")
    assert WALK in tree.finds("needle", "tree/src", cwd="..")
    os.rename(tree.top / ".psidex", tree.home / "index")
    assert WALK in tree.finds("needle", env={"PSIDEX_INDEX": str(tree.home / "index")})


def test_a_damaged_index_leaves_out_nothing(tree):
    tree.build()
    for part in (tree.top / ".psidex").glob("*.sources"):
        part.write_bytes(bytes(part.stat().st_size))
    assert "left out nothing" in tree.finds("needle")
    assert b"damaged" in on_terminal(tree, "needle")


def test_a_link_or_script_named_rg_never_calls_itself(tree):
    tree.build()
    folders = [tree.home / name for name in ["link", "script", "real"]]
    for folder in folders:
        folder.mkdir()
    (folders[0] / "rg").symlink_to(PSIDEX)
    (folders[1] / "rg").write_text(f'#!/bin/sh\nexec "{PSIDEX}" rg "$@"\n')
    (folders[1] / "rg").chmod(0o755)
    env = {"PSIDEX_RG": "", "PATH": os.pathsep.join(map(str, folders))}
    done = tree.run("rg", "needle", env=env)
    assert (done.returncode, done.stdout) == (2, b"")
    assert b"cannot find ripgrep" in done.stderr

    missing = tree.run(PSIDEX, "rg", "needle", env={"PSIDEX_RG": "../absent"})
    assert missing.returncode == 2
    assert b"../absent" in missing.stderr

    (folders[2] / "rg").symlink_to(tree.ripgrep)
    (tree.home / "pre").write_text('#!/bin/sh\nrg -o needle "$1" || :\n')
    (tree.home / "pre").chmod(0o755)
    done = tree.run("rg", "needle", env=env)
    assert done.stdout == b"src/a.c:a needle\n"
    assert WALK.encode() in done.stderr
    assert tree.ok("rg", "--pre", "../pre", "needle", env=env) == b"src/a.c:needle\n"
    version = subprocess.check_output([tree.ripgrep, "--version"])
    assert tree.ok("rg", "--version", env=env) == version
