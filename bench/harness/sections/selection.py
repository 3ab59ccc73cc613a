"""Filters, groups and samples among ten million records."""

import json
import statistics
from collections import Counter
from pathlib import Path

from harness.context import Context
from harness.options import MIB
from harness.process import SEARCHED, Command, Json, race, run
from harness.report import Report, at_least, at_most
from harness.sections.common import add_memory, describe_build

FILES = 20
LANGUAGES = ["en", "en", "en", "de", "fr", "zh", "es", "en", "ru", "ja", "pt"]
#: Each record has one FREQUENT and ten of EVERYWHERE, and one in RARITY has RARE.
FREQUENT, EVERYWHERE, RARE = "#", "-", "needle"
RARITY = 10_007
SAMPLE = 1000


def scrambled(number: int) -> int:
    return number * 0x9E3779B97F4A7C15 % (1 << 64) >> 24


def write_records(directory: Path, records: int) -> Json:
    """Returns the records of each language, and those in English that have RARE."""
    (directory / "records").mkdir()
    languages: Counter[str] = Counter()
    rare = 0
    for part in range(FILES):
        with (directory / "records" / f"{part:02}.jsonl").open("w") as file:
            for number in range(records * part // FILES, records * (part + 1) // FILES):
                bits = scrambled(number)
                language = LANGUAGES[bits % len(LANGUAGES)]
                text = FREQUENT + EVERYWHERE.join(f"{bits:011x}")
                languages[language] += 1
                if number % RARITY == 0:
                    text += RARE
                    rare += language == "en"
                host = f"h{(bits >> 8) % 50_000}.example.org"
                file.write(
                    f'{{"text": "{text}", "lang": "{language}", "host": "{host}",'
                    f' "id": {number}}}\n'
                )
    return {"languages": languages, "rare_in_english": rare}


def records(context: Context, report: Report) -> None:
    count = context.options.documents
    entry = context.cache.entry(
        "fielded-records", [count], lambda directory: write_records(directory, count)
    )
    flags = ["--memory", "256M"]
    flags += [f"--keep-field={field}" for field in ("lang", "host", "id")]
    index = context.index("fielded", entry.directory / "records", flags)
    add_memory(report, f"Building {count:,} records", index, 256 * MIB)
    describe_build(report, "the records", index)
    output = index.directory / "output"

    def psidex(command: str, *arguments: str | int) -> Command:
        return [context.psidex, command, index.path, *arguments]

    def add_peak(what: str, command: Command) -> None:
        run(["time", "-f", "%M", "-o", output, *command], codes=SEARCHED)
        peak = 1024 * int(output.read_text())
        report.add(f"{what}: peak resident memory", peak, "B", at_most(256 * MIB))

    rare = psidex("locate", RARE)
    filters = {
        condition: [*rare, "--where", condition]
        for condition in ("lang=en", "host~h1*", f"id<{count // 2}")
    }
    seconds = race({"none": rare, **filters}, index.directory, output)
    for condition in filters:
        what = (
            f"`--where '{condition}'` adds to locating {count // RARITY + 1:,} matches"
        )
        report.add(
            what, max(seconds[condition] - seconds["none"], 0), "s", at_most(0.05)
        )
    add_peak("A filter", filters["lang=en"])
    report.agree(
        len(run(filters["lang=en"]).splitlines()) == entry.facts["rare_in_english"],
        "the filter leaves the matches in the records written with that language",
    )

    for field in "lang", "@file", "host", "id":
        rounds = 1 if field == "id" else 3
        grouping = psidex("count", FREQUENT, "--by", field)
        taken = race({field: grouping}, index.directory, output, rounds)[field]
        # Each id is a group, so its time is that of sorting and printing them.
        target = None if field == "id" else at_least(5e6)
        report.add(f"`count --by {field}`", count / taken, "matches/s", target)
        add_peak(f"`count --by {field}`", grouping)
    lines = run(psidex("count", FREQUENT, "--by", "lang", "--json")).splitlines()
    report.agree(
        {group["value"]: group["count"] for group in map(json.loads, lines)}
        == entry.facts["languages"],
        "the counts by language are those written",
    )

    sample = psidex("locate", EVERYWHERE, "--sample", SAMPLE)
    taken = race({"sample": sample}, index.directory, output)["sample"]
    report.add(f"A sample of {SAMPLE:,} from {10 * count:,}", taken, "s", at_most(0.1))
    add_peak("A sample", sample)
    drawn = [json.loads(line) for line in run([*sample, "--json"]).splitlines()]
    # The mean of 1,000 uniform draws has a standard deviation of 0.9% of their range.
    report.agree(
        len({(each["document"], each["offset"]) for each in drawn}) == SAMPLE
        and abs(statistics.mean(each["document"] for each in drawn) / count - 0.5)
        < 0.05,
        "the sample's matches are distinct, and spread over the records",
    )
