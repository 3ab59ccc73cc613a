"""english.txt as GPT-2's tokens, against infini-gram and tokengrams."""

import json
import os
import resource
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from harness.cache import Entry
from harness.context import AMPLE_MEMORY, Context
from harness.options import REPOSITORY
from harness.process import Command, Json, files_in, run
from harness.report import Report, Target, at_most, ratio_at_least
from harness.sections import python

TOKENIZER = "openai-community/gpt2"
PROBE = REPOSITORY / "bench/token_probe.py"


def peer_index(
    context: Context, name: str, prepare: Callable[[Path], Command]
) -> Entry:
    """Times the command that `prepare` returns for an empty directory."""

    def make(directory: Path) -> Json:
        account = directory / "peak-kib"
        command = prepare(directory)
        start = time.perf_counter()
        run(["time", "-f", "%M", "-o", account, *command])
        seconds = time.perf_counter() - start
        return {"seconds": seconds, "peak_memory": 1024 * int(account.read_text())}

    return context.cache.entry(name, [context.text("english")], make, timed=True)


def target_of(what: str) -> Target | None:
    if what.startswith("infgram_probs"):
        return ratio_at_least(5)
    return ratio_at_least(1) if what.startswith(("A 5-gram", "The distrib")) else None


def english(context: Context, report: Report) -> None:
    interpreter = python.interpreter(context)
    text = context.text("english")

    def probe(*arguments: str | Path) -> Json:
        return dict(json.loads(run([interpreter, PROBE, *arguments])))

    os.environ["PSIDEX_PYTHON"] = str(interpreter)
    flags = ["--tokenizer", TOKENIZER, "--memory", "256M"]
    index = context.index("english-tokens", text, flags, timed=True)
    ids = context.cache.entry(
        "english-ids", [text], lambda into: probe("encode", index.path, text, into)
    )
    tokens = ids.facts["tokens"]
    report.agree(
        ids.facts["agree"], f"the {tokens:,} ids equal those of the whole text"
    )
    report.add("Build from the text, within 256M", index.facts["seconds"], "s")

    def prepare_infinigram(into: Path) -> Command:
        for name in ("tokenized.0", "offset.0"):
            shutil.copy(ids.directory / name, into)
        return [
            *(interpreter, "-m", "infini_gram.indexing", "--mem", AMPLE_MEMORY[:-1]),
            *("--data_dir", into, "--save_dir", into),
            *("--ulimit", resource.getrlimit(resource.RLIMIT_NOFILE)[1]),
        ]

    infini = peer_index(context, "english-infinigram", prepare_infinigram)
    grams = peer_index(
        context,
        "english-tokengrams",
        lambda into: [interpreter, PROBE, "build_tokengrams", ids.directory, into],
    )
    peers = {
        "infini-gram": (infini, files_in(infini.directory)),
        "tokengrams": (grams, [grams.directory / "table", ids.directory / "ids"]),
    }
    for name, (peer, files) in peers.items():
        size = (name, sum(file.stat().st_size for file in files) / tokens)
        ours = index.info["bytes"]["total"] / tokens
        report.add("Size", ours, "bytes a token", at_most(4), size)
        for memory in [AMPLE_MEMORY, "32M"]:
            flags = ["--format", "u16", "--memory", memory]
            built = context.index(
                f"ids-{memory}", ids.directory / "ids", flags, timed=True
            )
            for key, unit in [("seconds", "s"), ("peak_memory", "B")]:
                what = f"Build from ids within {memory}: {key.replace('_', ' ')}"
                report.add(what, built.facts[key], unit, None, (name, peer.facts[key]))

    places = (index.path, infini.directory, grams.directory, ids.directory)
    novel = context.corpus("linux") / "Documentation/process/howto.rst"
    for what, raced in probe("warm", *places, novel).items():
        report.agree(raced["agree"], f"{what}: all answers are equal")
        median, mean = raced["seconds"].pop("psidex")
        for name, (their_median, their_mean) in raced["seconds"].items():
            target = target_of(what)
            report.add(what, median, "s", target, (name, their_median), speedup=True)
            report.add(
                "The same, mean", mean, "s", None, (name, their_mean), speedup=True
            )
    costs = probe("cold", *places)
    seconds, read = costs.pop("psidex")
    for name, (their_seconds, their_read) in costs.items():
        report.add(
            "Open and count a 5-gram, cold", seconds, "s", None, (name, their_seconds)
        )
        report.add("What that reads", read, "B", None, (name, their_read or 1))
