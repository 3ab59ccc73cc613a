"""The peers' indexes and sort times."""

import os
from pathlib import Path

from harness.cache import Entry
from harness.context import Context
from harness.process import Json, run, settle

#: psidex's default, for preparing the plain suffix arrays before any index exists.
DEFAULT_PAGE_SIZE = 16384


def sort_time(context: Context, name: str) -> Entry:
    """The `seconds` of libdivsufsort on a text that is in memory already."""
    text = context.text(name)

    def make(_: Path) -> Json:
        settle([text])
        return dict(context.measure("divsufsort", text)["divsufsort"])

    return context.cache.entry(f"divsufsort-{name}", [text], make, timed=True)


def sdsl(context: Context) -> Path:
    text = context.text("sources")
    return context.cache.entry(
        "sdsl", [text], lambda into: context.measure("build-sdsl", text, into)
    ).directory


def plain_suffix_array(context: Context, name: str, page_size: int) -> Path:
    text = context.text(name)
    return context.cache.entry(
        f"plain-{name}",
        [text, page_size],
        lambda into: context.measure("build-plain", text, into, page_size),
    ).directory


def use_codesearch(context: Context) -> None:
    """Points csearch at an index of the kernel tree."""
    tree = context.corpus("linux")

    def make(directory: Path) -> Json:
        run(["env", f"CSEARCHINDEX={directory / 'index'}", "cindex", tree])
        return {}

    entry = context.cache.entry("codesearch", [tree], make)
    os.environ["CSEARCHINDEX"] = str(entry.directory / "index")
