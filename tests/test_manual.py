"""Checks the manual's links, and runs its examples with the psidex in PATH.

The examples of a page run in order, in one empty directory. A `sh setup` block must
succeed. In a `console` block, each command after "$ " must print the lines below it.
Mark a block `console untested` if it needs data that the page does not make.
"""

import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "bench/README.md", *ROOT.glob("docs/**/*.md")]
#: A fenced block's info string and its lines.
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
#: A command of a transcript, and its output.
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def prose(page: Path) -> str:
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page: Path) -> set[str]:
    """The anchors that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def links(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor of each link within the repository."""
    text = re.sub(r"`[^`]*`", "", prose(page))
    return [
        ((page.parent / path).resolve() if path else page, anchor)
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text)
    ]


def run(script: str, directory: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        ["bash", "-ec", script],
        cwd=directory,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        check=False,
    )


class Manual(unittest.TestCase):
    def test_every_link_has_its_target(self) -> None:
        for page in PAGES:
            for target, anchor in links(page):
                with self.subTest(f"{page.relative_to(ROOT)}: {target}#{anchor}"):
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))

    def test_the_readme_or_the_format_lists_every_page(self) -> None:
        lists = [ROOT / "README.md", ROOT / "docs/format/README.md"]
        listed = {target for page in lists for target, _ in links(page)}
        self.assertEqual(set(ROOT.glob("docs/**/*.md")) - listed, set())

    def test_examples_print_what_they_show(self) -> None:
        commands = 0
        for page in PAGES:
            name = str(page.relative_to(ROOT))
            with self.subTest(name), tempfile.TemporaryDirectory() as directory:
                for kind, lines in BLOCK.findall(page.read_text(encoding="utf-8")):
                    if kind == "sh setup":
                        done = run(lines, directory)
                        self.assertEqual(done.returncode, 0, done.stdout)
                    elif kind == "console":
                        for command, shown in COMMAND.findall(lines):
                            printed = run(command, directory).stdout
                            self.assertEqual(printed, shown, command)
                            commands += 1
        self.assertGreater(commands, 0)


if __name__ == "__main__":
    unittest.main()
