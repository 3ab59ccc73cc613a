"""What a watcher must not miss, and what happens when it cannot serve."""

import mmap
import os
import shutil
import signal
import time
from pathlib import Path

import pytest
from trees import PSIDEX, RIPGREPS, WALK, WATCHER, wait_until

NEVER = ["--interval", "1000"]


@pytest.fixture
def ripgrep():
    return RIPGREPS[0]


def answered(tree, *arguments):
    """On a busy machine a search may tire of waiting, and walk."""
    wait_until(lambda: WATCHER in tree.finds(*arguments))


def is_indexed(tree, word):
    return tree.run(PSIDEX, "grep", ".psidex", word).returncode == 0


def test_a_search_neither_lists_nor_examines_other_files(tree):
    tree.build()
    trace = tree.home / "trace"
    with tree.watcher(*NEVER):
        command = ["strace", "-o", trace, PSIDEX, "rg", "needle", "."]
        wait_until(lambda: WATCHER.encode() in tree.run(*command).stderr)
    ours = trace.read_text().partition(f'execve("{tree.ripgrep}"')[0]
    assert "getdents" not in ours
    assert "b.c" not in ours


def test_sees_writes_through_links_and_mappings(tree):
    tree.build()
    with tree.watcher(*NEVER):
        os.link(tree.top / "src/b.c", tree.home / "outside")
        (tree.home / "outside").write_text("linked\n")
        answered(tree, "linked")
        with (
            (tree.top / "f.txt").open("r+b") as file,
            mmap.mmap(file.fileno(), 0) as mapping,
        ):
            mapping[:6] = b"mapped"
        answered(tree, "mapped")


def test_follows_folders_that_trade_places_or_are_replaced(tree):
    tree.build()
    with tree.watcher(*NEVER):
        for old, new in [("src", "x"), ("doc", "src"), ("x", "doc")]:
            os.rename(tree.top / old, tree.top / new)
        assert tree.finds("needle")
        tree.write("doc/deep/c.c", "moved\n")
        answered(tree, "moved")
        os.rename(tree.top / "doc", tree.home / "away")
        (tree.home / "away/b.c").write_text("meanwhile\n")
        shutil.rmtree(tree.top / "src")
        os.rename(tree.home / "away", tree.top / "src")
        answered(tree, "meanwhile")


def test_does_not_grow_by_listing_a_folder_again(tree):
    for number in range(1000):
        tree.write(f"doc/{number:0200}", "")
    tree.build()
    search = [PSIDEX, "rg", "needle", "src"]
    with tree.watcher(*NEVER) as watcher:

        def kilobytes_after(listings):
            for _ in range(listings):
                os.utime(tree.top / "doc")
                wait_until(lambda: WATCHER.encode() in tree.run(*search).stderr)
            status = Path(f"/proc/{watcher.pid}/status").read_text()
            return int(status.partition("RssAnon:")[2].split()[0])

        before = kilobytes_after(2)
        # The names alone take 200 kB for each listing.
        assert kilobytes_after(10) < before + 1000


def test_indexes_changes_and_rests_between_them(tree):
    (tree.top / "empty").mkdir()
    tree.build()
    with tree.watcher("--interval", "0.02") as watcher:
        for word in ["first", "second"]:
            tree.write("empty/new", word)
            wait_until(lambda word=word: is_indexed(tree, word))
        wait_until(lambda: tree.compare("absent", ".").startswith("left out 7 of 7"))

        def rests():
            """Each round makes and removes a staging directory in the index."""
            before = (tree.top / ".psidex").stat().st_mtime_ns
            time.sleep(0.3)
            return (tree.top / ".psidex").stat().st_mtime_ns == before

        wait_until(rests)
        assert watcher.poll() is None


def test_takes_in_a_change_that_sends_no_event(tree):
    tree.ok("git", "init", "-q")
    tree.write(".gitignore", "a.c\n")
    tree.ok(PSIDEX, "build", ".psidex", "src", "--gitignore", "-q")
    with tree.watcher("--interval", "0.001", awaited=WALK):
        tree.write("src/new", "heard")
        wait_until(lambda: is_indexed(tree, "heard"))
        assert not is_indexed(tree, "needle")
        tree.write(".gitignore", "")
        wait_until(lambda: is_indexed(tree, "needle"))


def test_follows_a_root_that_is_a_file_and_one_added_later(tree):
    tree.ok(PSIDEX, "build", ".psidex", "f.txt", "-q")
    with tree.watcher("--interval", "0.02", awaited=WALK):
        for word in ["first", "second"]:
            tree.write("f.txt", word)
            wait_until(lambda word=word: is_indexed(tree, word))
        wait_until(lambda: tree.run(PSIDEX, "add", ".psidex", "src").returncode == 0)
        answered(tree, "needle", "src")
        tree.write("src/deep/new", "third")
        wait_until(lambda: is_indexed(tree, "third"))


def test_outlives_an_overflow_and_is_done_without_when_stopped_or_dead(tree):
    tree.build()
    limit = int(Path("/proc/sys/fs/inotify/max_queued_events").read_text())
    with tree.watcher(*NEVER) as watcher:
        watcher.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(watcher.pid, os.WUNTRACED)
            for number in range(limit + 1):
                os.utime(tree.top / ["doc/d.txt", "doc/e.txt"][number % 2])
            tree.write("src/b.c", "unheard\n")
            assert WALK in tree.finds("unheard")
        finally:
            watcher.send_signal(signal.SIGCONT)
        answered(tree, "unheard")
        watcher.kill()
        watcher.wait()
        tree.write("f.txt", "orphan\n")
        assert WALK in tree.finds("orphan")


def under_fault(fault):
    """The start of a command. With -D the watcher keeps the process id."""
    strace = ["strace", "-Dfo", os.devnull, "--seccomp-bpf", "-e", f"inject={fault}"]
    return [*strace, "-e", f"trace={fault.partition(':')[0]}"]


def test_walks_a_root_that_could_not_be_watched(tree):
    tree.build()
    strace = under_fault("inotify_add_watch:error=EACCES")
    with tree.watcher("--interval", "0.25", before=strace, awaited=WALK):
        # The first two rounds come without an event.
        for word in ["first", "second", "third"]:
            tree.write("f.txt", word)
            wait_until(lambda word=word: is_indexed(tree, word))


@pytest.mark.parametrize(
    "fault", ["inotify_add_watch:error=ENOSPC:when=3+", "inotify_init1:error=EMFILE"]
)
def test_walks_where_inotify_runs_out(tree, fault):
    tree.build()
    strace = under_fault(fault)
    with tree.watcher("--interval", "0.02", before=strace, awaited=WALK):
        wait_until(lambda: "fs.inotify.max_user" in (tree.home / "log").read_text())
        tree.write("src/deep/c.c", "polled\n")
        assert WALK in tree.finds("polled")
        wait_until(lambda: is_indexed(tree, "polled"))
