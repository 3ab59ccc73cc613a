"""psidex serve on the kernel tree: its speed, and ten minutes of mixed clients."""

import base64
import json
import os
import random
import re
import shutil
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from harness.client import Busy, Client, Server, serving
from harness.context import Context
from harness.options import MIB
from harness.process import Failure, Json, files_in, run, settle
from harness.report import Report, at_least, at_most, quantity, ratio_at_most
from harness.sections.tree import COMMON_NAME, lines_of

SAMPLES = 200
MARK = "a line of the soak, from round"
MARKS = 100
#: A cache that is soon full, so that growth later on is not the cache's.
SOAK_MEMORY = ["--memory", "1G", "--cache", "64M"]
#: Each request counts the next of the names that follow.
WRK_SCRIPT = """
local requests, turn = {}, 0
function init()
  for name in io.lines("names") do
    local body = '{"pattern": "' .. name .. '"}'
    requests[#requests + 1] = wrk.format("POST", "/api/count", nil, body)
  end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
"""


def names_in(files: list[Path], count: int) -> list[str]:
    """Identifiers of 12 letters or more, from files drawn at random."""
    draw = random.Random(1)
    names: set[str] = set()
    while len(names) < count:
        found = re.findall(
            r"[a-z]\w{11,}", draw.choice(files).read_text("latin-1"), re.A
        )
        names.update(draw.sample(found, min(len(found), 3)))
    return sorted(names)


def requests_a_second(server: Server, names: list[str], script: bool) -> float:
    with tempfile.TemporaryDirectory() as directory:
        Path(directory, "names").write_text("\n".join(names))
        Path(directory, "script").write_text(WRK_SCRIPT if script else "")
        flags = ["--threads", "1", "--connections", "32", "--duration", "10s"]
        url = f"http://127.0.0.1:{server.port}/health"
        said = run(["wrk", *flags, "--script", "script", url], Path(directory)).decode()
    if "Non-2xx" in said or "Socket errors" in said:
        raise Failure(said)
    return float(said.split("Requests/sec:")[1].split()[0])


def first_lines(server: Server, report: Report, ignore_case: bool) -> list[str]:
    """Asks as the search page does. Returns each prefix's p99."""
    client = Client(server)
    prefixes = [COMMON_NAME[: end + 1] for end in range(len(COMMON_NAME))]
    times: dict[str, list[float]] = {prefix: [] for prefix in prefixes}
    for prefix in prefixes * SAMPLES:
        keys = {"pattern": prefix, "ignore-case": ignore_case, "max-columns": 300}
        start = time.perf_counter()
        lines = client.ask("grep", keys | {"limit": 50})["lines"]
        times[prefix].append(time.perf_counter() - start)
        if len(lines) != 50:
            raise Failure(f"{len(lines)} lines came for {prefix}")
    slow = [sorted(taken)[SAMPLES * 99 // 100 - 1] for taken in times.values()]
    what = f"First 50 lines, {'in any case' if ignore_case else 'exact'}"
    report.add(f"{what}: p99 of the slowest prefix", max(slow), "s", at_most(0.03))
    report.add(f"{what}: slowest first request", max(t[0] for t in times.values()), "s")
    return [quantity(seconds, "s") for seconds in slow]


def speed(context: Context, report: Report) -> None:
    index = context.tree_index().path
    names = names_in(files_in(context.corpus("linux")), 20_000)
    settle([index])
    with serving(context.psidex, index) as server:
        columns = [first_lines(server, report, folds) for folds in (False, True)]
        rows = [[COMMON_NAME[: n + 1], *row] for n, row in enumerate(zip(*columns))]
        report.table("Each prefix's p99:", ["Prefix", "Exact", "In any case"], rows)
        peer = ("`/health`", requests_a_second(server, names, script=False))
        counts = requests_a_second(server, names, script=True)
        report.add("Counts a second", counts, "", at_least(5000), peer)


class Soak:
    """A soak test, whose clients check each answer against ripgrep and the files."""

    def __init__(self, context: Context, directory: Path) -> None:
        self.context = context
        self.directory = directory
        self.root = context.corpus("linux").parent
        self.files = files_in(context.corpus("linux"))
        self.names = names_in(self.files, 200)
        search = ["rg", "-uuu", "--text", "--encoding", "none", "-nF", "linux"]
        search += [f"--regexp={name}" for name in self.names]
        every = lines_of(run(search, self.root))
        self.lines = {
            name: sorted(
                line for line in every if name.encode() in line.split(b":", 2)[2]
            )
            for name in self.names
        }
        self.ended = threading.Event()
        self.round = 0

    def expect(self, holds: bool, what: str) -> None:
        if not holds:
            raise Failure(f"a wrong answer: {what}")

    def write_marks(self, draw: random.Random) -> None:
        """Spreads the same number of marks anew over ten files."""
        self.round += 1
        shares = Counter(draw.choices(range(10), k=MARKS))
        for number in range(10):
            text = f"{MARK} {self.round}.\n" * shares[number] + "0\n" * 10_000
            (self.directory / f"live/{number}").write_text(text)

    def update(self, client: Client, draw: random.Random) -> None:
        self.write_marks(draw)
        run(
            [self.context.psidex, "update", "index", "--memory", "256M"], self.directory
        )
        count = client.ask("count", {"pattern": f"{MARK} {self.round}."})["count"]
        self.expect(count == MARKS, f"{count} marks after update {self.round}")

    def query(self, client: Client, draw: random.Random) -> None:
        count = client.ask("count", {"pattern": MARK})["count"]
        self.expect(count == MARKS, f"{count} marks")
        name = draw.choice(self.names)
        keys: Json = {"pattern": name, "limit": 200, "max-columns": 65536}
        lines = []
        while keys.get("cursor", True):
            answer = client.ask("grep", keys)
            keys["cursor"] = answer["next"]
            lines += [
                f"{line['name']}:{line['line']}:".encode() + text_of(line)
                for line in answer["lines"]
            ]
        self.expect(sorted(lines) == self.lines[name], f"the lines of {name}")

    def dawdle(self, client: Client, draw: random.Random) -> None:
        """Sends its request a few bytes at a time, and is late to read the answer."""
        file = draw.choice(self.files)
        body = json.dumps({"name": str(file.relative_to(self.root))}).encode()
        client.connection.putrequest("POST", "/api/extract")
        client.connection.putheader("Content-Length", str(len(body)))
        client.connection.endheaders()
        for at in range(0, len(body), 20):
            time.sleep(0.3)
            client.connection.send(body[at : at + 20])
        time.sleep(3 * draw.random())
        answer = client.receive()
        text = text_of(answer)
        wanted = file.read_bytes()[: len(text) if answer["next"] else None]
        self.expect(text == wanted, str(file))

    def vanish(self, client: Client, draw: random.Random) -> None:
        """Leaves during a query that would scan or sort for seconds."""
        pattern = draw.choice([r"\w{9}\s\w{9}\s\w{9}", "e", "return"])
        client.send("count", {"pattern": pattern, "regex": True, "word-regexp": True})
        time.sleep(0.3 * draw.random())
        client.connection.close()
        time.sleep(2)

    def repeat(
        self, server: Server, step: Callable[[Client, random.Random], None], seed: int
    ) -> Counter[str]:
        tally: Counter[str] = Counter()
        client, draw = Client(server), random.Random(seed)
        with closing(client.connection):
            while not self.ended.is_set():
                try:
                    step(client, draw)
                    tally[step.__name__] += 1
                except Busy:
                    tally["busy"] += 1
        return tally


def text_of(result: Json) -> bytes:
    if "text" in result:
        return str(result["text"]).encode()
    return base64.b64decode(result["text_base64"])


def soak(context: Context, report: Report) -> None:
    index = context.tree_index().path
    with tempfile.TemporaryDirectory(dir=context.options.work) as name:
        directory = Path(name)
        shutil.copytree(index, directory / "index", copy_function=os.link)
        (directory / "live").mkdir()
        clients = Soak(context, directory)
        clients.write_marks(random.Random(0))
        run([context.psidex, "add", "index", "live"], directory)
        steps = [clients.query] * 48 + [clients.dawdle, clients.vanish] * 8
        steps.append(clients.update)
        memory = []
        with (
            serving(context.psidex, directory / "index", *SOAK_MEMORY) as server,
            ThreadPoolExecutor(len(steps)) as pool,
        ):
            running = [
                pool.submit(clients.repeat, server, step, seed)
                for seed, step in enumerate(steps)
            ]
            try:
                end = time.monotonic() + context.options.soak_seconds
                while time.monotonic() < end and not any(one.done() for one in running):
                    time.sleep(1)
                    memory.append(server.resident_bytes())
            finally:
                clients.ended.set()
            tally: Counter[str] = sum((one.result() for one in running), Counter())
    for key, what in {
        "query": "Searches, each a count and all pages of a grep",
        "dawdle": "Documents fetched slowly",
        "vanish": "Queries left by their clients",
        "update": "Updates",
        "busy": "Answers of 409 or 503",
    }.items():
        report.add(what, tally[key], "")
    fifth = len(memory) // 5
    early, late = (
        sum(part) / fifth for part in (memory[fifth : 2 * fifth], memory[-fifth:])
    )
    peer = ("the second fifth", early)
    report.add("Mean memory in the last fifth", late, "B", ratio_at_most(1.1), peer)
    report.add("Most memory in any second", max(memory), "B", at_most(1024 * MIB))
    report.data["memory"] = memory
    report.notes.append("Checked: every answer equals ripgrep's lines, or the files.")
