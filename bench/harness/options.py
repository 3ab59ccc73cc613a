"""The command line."""

import argparse
from dataclasses import dataclass
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
MIB = 1 << 20


@dataclass
class Options:
    corpora: Path
    sections: list[str]
    work: Path
    build_dir: Path | None
    plots: Path | None
    ggv_data: Path | None
    ropebwt3: Path | None
    rebuild: bool
    reuse: bool
    queries: int
    documents: int
    shard_size: int
    beyond: int
    streamed: int
    pairing_bytes: int
    soak_seconds: int
    bucket_bytes: int


def size(text: str) -> int:
    """Reads 4096, 32K, 256M or 2G."""
    shift = {"K": 10, "M": 20, "G": 30}.get(text[-1:].upper())
    return int(text[:-1]) << shift if shift else int(text)


def absolute(text: str) -> Path:
    return Path(text).resolve()


def parse(sections: dict[str, str]) -> Options:
    """`sections` maps each name to its summary."""
    parser = argparse.ArgumentParser(
        prog="bench/run",
        description="Runs psidex beside its peers, and checks that the answers agree.",
        epilog="sections, in the order they run:\n"
        + "\n".join(f"  {name:12}{summary}" for name, summary in sections.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("corpora", type=absolute, metavar="CORPORA_DIR", help="from bench/corpora")
    add("sections", nargs="*", metavar="SECTION", help="default: all but the longest")
    add(
        "--work",
        type=absolute,
        default=REPOSITORY / "build-bench/work",
        metavar="DIR",
        help="indexes, scratch and results; default: build-bench/work",
    )
    add("--build-dir", type=absolute, metavar="DIR", help="take the programs as built")
    add("--plots", type=absolute, metavar="DIR", help="default: plots in --work")
    add(
        "--ggv-data",
        type=absolute,
        metavar="DIR",
        help="holds book1, bible.txt and world192.txt",
    )
    add("--ropebwt3", type=absolute, metavar="PROGRAM", help="the peer of spans")
    cache = parser.add_mutually_exclusive_group().add_argument
    cache("--rebuild", action="store_true", help="build psidex's indexes anew")
    cache(
        "--reuse",
        action="store_true",
        help="take timed builds and sorts, and another binary's indexes, from --work",
    )
    scale = parser.add_argument_group("scale").add_argument
    for flag, default, meaning in [
        ("--queries", "1000", "warm and cold: the unit of their workloads"),
        ("--documents", "10000000", "jsonl: the records"),
        ("--shard-size", "64M", "jobs, mpi: the shards"),
        ("--beyond", "4G", "huge: the offset that the text passes"),
        ("--streamed", "30G", "streamed: the least text"),
        ("--pairing-bytes", "16M", "papers: each text's prefix for comparing pairings"),
        ("--soak-seconds", "600", "soak: its length"),
        ("--bucket-bytes", "2G", "buckets: the most text of the kernel tree"),
    ]:
        meaning += f"; default: {default}"
        scale(flag, type=size, default=default, metavar="N", help=meaning)

    options = Options(**vars(parser.parse_intermixed_args()))
    for name in options.sections:
        if name not in sections:
            parser.error(f"no section is named '{name}'")
    if not options.corpora.is_dir():
        parser.error(f"{options.corpora} is missing: run bench/corpora first")
    return options
