"""Searching an index at a URL. A plain scan of the documents checks the answers."""

import contextlib
import http.client
import json
import os
import pickle
import random
import re
import resource
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import psidex
import pytest
from proxy import Fault, Proxy
from s3_server import REGION, SESSION, USER

STRUCTURES = {
    "trie": ["--count", "trie"],
    "compact": ["--profile", "compact"],
    "fast": [],
    "balanced": ["--profile", "balanced", "--directory", "disk"],
    "small": ["--profile", "small"],
    "psi": ["--count", "psi", "--locate", "sampled"],
    "none": ["--count", "none"],
}
RARE = "rare_name_of_a_thing"
PASSAGE = " ".join(f"shared{number}" for number in range(400))


def run(*arguments, code=0, **options):
    done = subprocess.run(
        ["psidex", *map(str, arguments)],
        capture_output=True,
        text=True,
        check=False,
        **options,
    )
    assert done.returncode == code, done.stderr
    return done


def stats(*arguments, **options):
    done = run(*arguments, "--stats", **options)
    return done.stdout, json.loads(done.stderr.splitlines()[-1])


class Collection:
    """16 files of 24 KB, and indexes of them in pages of 4 KiB, which are built on demand."""

    def __init__(self, root):
        self.root = root
        draw = random.Random(1)
        words = [
            "".join(draw.choices("abcdefgh_", k=draw.randint(2, 9))) for _ in range(600)
        ]
        (root / "texts").mkdir()
        self.texts = {}
        for number in range(16):
            lines = [" ".join(draw.choices(words, k=8)) for _ in range(400)]
            lines[draw.randrange(200)] += f" {RARE} {number}"
            lines[200 + draw.randrange(200)] = PASSAGE
            path = root / "texts" / f"{number:02}.txt"
            self.texts[str(path)] = "\n".join(lines) + "\n"
            path.write_text(self.texts[str(path)])

    def index(self, structures="trie", shards=4):
        path = self.root / f"{structures}-{shards}"
        if not path.exists():
            size = min(map(len, self.texts.values())) * 16 // shards
            options = [
                "--page-size",
                "4K",
                "--shard-size",
                size,
                *STRUCTURES[structures],
            ]
            run("build", path, self.root / "texts", *options)
            assert psidex.Index(path).info().shards == shards
        return path

    def sample(self, length, seed):
        draw = random.Random(seed)
        text = draw.choice(list(self.texts.values())).replace(PASSAGE, "")
        return draw.choice([line for line in text.split("\n") if len(line) > length])[
            -length:
        ]

    def count(self, pattern):
        return sum(
            len(re.findall(f"(?={re.escape(pattern)})", text))
            for text in self.texts.values()
        )

    def grep(self, expression):
        return "".join(
            f"{name}:{number}:{line}\n"
            for name, text in self.texts.items()
            for number, line in enumerate(text.split("\n"), 1)
            if re.search(expression, line)
        )


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    return Collection(tmp_path_factory.mktemp("collection"))


@pytest.fixture
def web(collection):
    """A web server of the collection's indexes."""
    with Proxy(collection.root) as server:
        server.at = lambda *choices: f"{server.url}/{collection.index(*choices).name}"
        yield server


@pytest.fixture
def stored(collection, bucket):
    """The URL of a small index in the S3 server, under a prefix with odd characters."""
    return bucket.upload(collection.index("trie", 1), "odd keys/a+b %41&c=é?#~*.idx")


@pytest.mark.parametrize("structures", STRUCTURES)
def test_answers(collection, web, structures):
    url = web.at(structures)
    patterns = [collection.sample(length, length) for length in (1, 3, 8, 20, 45)]
    patterns += [RARE, PASSAGE, PASSAGE + "x", "absent from all of it"]
    counts = [collection.count(pattern) for pattern in patterns]
    for options in {"cache": 0, "cache_dir": "none"}, {}, {"preload": True}:
        with psidex.Index(url, **options) as index:
            assert [index.count(pattern) for pattern in patterns] == counts
            assert list(index.count_many(patterns)) == counts
            assert index.count(RARE.upper(), ignore_case=True) == 16
            assert index.count(RARE.replace("name", "nXme"), mismatches=1) == 16
    assert run("grep", url, RARE, "--cache-dir", "none").stdout == collection.grep(RARE)
    assert run("grep", url, "-E", r"thing 1\d$").stdout == collection.grep(
        r"thing 1\d$"
    )


def test_every_command_that_reads(collection, stored, tmp_path):
    local = collection.index("trie", 1)
    (tmp_path / "query").write_text(f"before {RARE} after")
    for command, *arguments in [
        ["locate", RARE, "--sorted"],
        ["docs", RARE],
        ["grep", "-C", "2", RARE],
        ["next", RARE],
        ["spans", tmp_path / "query", "--min-length", "12"],
        ["list"],
        ["info", "--json"],
        ["status"],
    ]:
        assert (
            run(command, stored, *arguments).stdout
            == run(command, local, *arguments).stdout
        )
    name, text = next(iter(collection.texts.items()))
    assert run("extract", stored, name).stdout == text
    assert ": ok, " in run("verify", stored).stdout


def test_removed_and_grown_documents(tmp_path):
    (tmp_path / "logs").mkdir()
    for name in "abc":
        (tmp_path / "logs" / name).write_text(f"{name} needle\n" * 500 + "nee")
    run("build", tmp_path / "i", tmp_path / "logs")
    with (tmp_path / "logs" / "a").open("a") as log:
        log.write("dle\n")
    (tmp_path / "logs" / "b").unlink()
    run("update", tmp_path / "i")
    with Proxy(tmp_path) as server:
        assert run("count", f"{server.url}/i", "needle").stdout == "1001\n"
        assert (
            run("grep", f"{server.url}/i", "-x", "needle").stdout
            == f"{tmp_path}/logs/a:501:needle\n"
        )


def test_a_local_query_loads_no_network_library(collection, web, monkeypatch):
    url, local = web.at(), collection.index()
    monkeypatch.setenv("LD_DEBUG", "files")
    assert "libcurl" in run("count", url, RARE).stderr
    assert not re.search("libcurl|libcrypto", run("count", local, RARE).stderr)


@pytest.mark.parametrize("shards", [1, 16])
@pytest.mark.parametrize(
    ("structures", "warm", "cold"), [("trie", 4, 12), ("compact", 16, 25)]
)
def test_rounds(collection, web, structures, shards, warm, cold):
    url = web.at(structures, shards)
    patterns = [collection.sample(20, seed) for seed in range(3)] + [
        "absent from all of it"
    ]
    if structures == "trie":
        patterns += [collection.sample(45, 0), PASSAGE, PASSAGE[:2000] + "x"]
    for number, pattern in enumerate(patterns):
        count = collection.count(pattern)
        directory = Path(os.environ["XDG_CACHE_HOME"], str(number))
        psidex.Index(url, preload=True, cache_dir=directory).close()
        for most, cache in (warm, directory), (cold, "none"):
            web.reset()
            answer, costs = stats(
                "count", url, pattern, "--cache-dir", cache, code=0 if count else 1
            )
            assert int(answer) == count
            assert costs["rounds"] <= most, pattern
            assert costs["requests"] == len(web.log)
    counting = stats("count", url, RARE, "--cache-dir", "none")[1]
    lines, costs = stats("grep", url, RARE, "--cache-dir", "none")
    assert lines == collection.grep(RARE)
    assert costs["rounds"] <= counting["rounds"] + 5
    name, text = list(collection.texts.items())[-1]
    extracted, costs = stats("extract", url, name, "--cache-dir", "none")
    assert extracted == text
    assert costs["rounds"] <= 6


@pytest.mark.parametrize(
    "case",
    [
        f"fast count --mismatches 3 {RARE}",
        f"small count --mismatches 3 {RARE}",
        f"compact grep --edits 2 {RARE}",
        f"compact grep --loose {RARE}",
        "fast grep -E ^.{300}",
        "compact grep -E ^.{300} -g *[02468].txt",
        "compact docs a",
        "fast count ab -g *[02468].txt",
        "compact locate a --sample 40 --seed 1",
        "fast list",
    ],
)
def test_no_work_waits_shard_by_shard(collection, web, case):
    structures, command, *rest = case.split()
    rounds = {}
    for shards in 1, 16:
        url = web.at(structures, shards)
        answer, costs = stats(command, url, *rest, "--cache-dir", "none")
        assert (
            answer == run(command, collection.index(structures, shards), *rest).stdout
        )
        rounds[shards] = costs["rounds"]
    assert rounds[16] <= rounds[1] + 8


def test_a_trace_does_not_wait_shard_by_shard(collection, web):
    rounds = {}
    for shards in 1, 16:
        url, path = web.at("compact", shards), collection.index("compact", shards)
        query = ["-", "--sources", "all", "--min-words", 4]
        answer, costs = stats("trace", url, *query, "--cache-dir", "none", input=RARE)
        assert answer == run("trace", path, *query, input=RARE).stdout
        assert answer.count("\n") == 16
        rounds[shards] = costs["rounds"]
    assert rounds[16] <= rounds[1] + 8


def test_a_request_that_waits_for_a_connection_counts_as_a_round(web):
    url = web.at("trie", 16)
    web.delay = 0.02

    def allow_eight_connections():
        resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32))

    options = [url, RARE, "--cache-dir", "none"]
    free = stats("count", *options)[1]
    web.reset()
    cramped = stats("count", *options, preexec_fn=allow_eight_connections)[1]
    assert web.most_in_flight() <= 8
    assert free["rounds"] + 4 <= cramped["rounds"] <= cramped["seconds"] / web.delay


def test_rounds_are_those_that_the_server_sees(web):
    url = web.at()
    web.delay = 0.2
    costs = stats("grep", url, RARE)[1]
    assert costs["rounds"] == web.rounds()
    assert costs["seconds"] >= costs["rounds"] * web.delay
    assert stats("grep", url, RARE)[1]["requests"] == 1, (
        "only the manifest is not cached"
    )


@pytest.mark.parametrize("structures", ["trie", "compact"])
@pytest.mark.parametrize("cache", [0, "128K", "256M"])
def test_a_batch_shares_its_requests(collection, web, structures, cache):
    patterns = [collection.sample(20, seed) for seed in range(200)]
    reads = psidex.ReadCounts()
    with psidex.Index(web.at(structures), cache=cache, cache_dir="none") as index:
        counts = index.count_many(patterns, reads=reads)
    assert list(counts) == [collection.count(pattern) for pattern in patterns]
    assert 0 < reads.rounds <= 12
    assert reads.requests < len(patterns) / 2
    if cache == "256M":
        assert not web.requests(path="(trie|locate|text)$"), "the BWT is read whole"


@pytest.mark.parametrize(
    "fault",
    [
        Fault.STALL,
        Fault.DISCONNECT,
        Fault.SERVER_ERROR,
        Fault.THROTTLE,
        Fault.CUT_BODY,
        Fault.STALL_BODY,
        Fault.FLIP_BIT,
    ],
    ids=lambda fault: fault.name,
)
def test_a_passing_fault_is_tried_again(web, monkeypatch, fault):
    url = web.at()
    monkeypatch.setenv("PSIDEX_HTTP_TIMEOUT", "0.3")
    for path in "manifest$", "trie$", "text$":
        web.inject(fault, path=path)
    assert run("count", url, RARE).stdout == "16\n"
    assert sum(each.fault is fault for each in web.log) == 3


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault.STALL, "does not answer .*after 2 attempts"),
        (Fault.SERVER_ERROR, "HTTP 500 InternalError, after 2 attempts"),
        (Fault.THROTTLE, "throttles"),
        (Fault.CUT_BODY, "cut short"),
        (Fault.DENY, "access is denied"),
        (Fault.IGNORE_RANGE, "ignores Range requests"),
        (Fault.FLIP_BIT, "checksum does not match"),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_a_lasting_fault_is_named_and_not_cached(
    stored, proxy, monkeypatch, fault, message
):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "2")
    monkeypatch.setenv("PSIDEX_HTTP_TIMEOUT", "0.5" if fault is Fault.STALL else "60")
    with psidex.Index(stored) as index:
        proxy.inject(fault, path="locate$", times=None)
        with pytest.raises(
            psidex.Error, match=f"{re.escape(stored)}/shard.*locate: .*{message}"
        ):
            index.count(RARE)
        proxy.reset()
        assert index.count(RARE) == 16
    assert run("count", stored, RARE).stdout == "16\n"


@pytest.mark.parametrize(
    "fault", [Fault.STALL, Fault.THROTTLE], ids=lambda fault: fault.name
)
def test_the_deadline_ends_the_attempts(web, monkeypatch, fault):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1000")
    with psidex.Index(web.at()) as index:
        web.inject(fault, times=None)
        with pytest.raises(psidex.TimedOut):
            index.count(RARE, timeout=0.3)


def test_the_deadline_holds_for_opening_refreshing_and_names(collection, web):
    url, name = web.at(), next(iter(collection.texts))
    cancel = threading.Event()
    with psidex.Index(url, cache_dir="none") as index:
        web.inject(Fault.STALL, times=None)
        for call in [
            lambda **stop: psidex.Index(url, **stop),
            index.refresh,
            lambda **stop: pickle.loads(pickle.dumps(index)).count(RARE, **stop),
            lambda **stop: index.extract(name, **stop),
        ]:
            with pytest.raises(psidex.TimedOut):
                call(timeout=0.05)
            cancel.set()
            with pytest.raises(psidex.Cancelled):
                call(cancel=cancel)
        web.reset()
        web.inject(Fault.STALL, path="/shard-", times=None)
        with pytest.raises(psidex.TimedOut):
            psidex.Index(url, preload=True, timeout=0.2)
        web.reset()
        assert not index.refresh(timeout=60)
        assert index.count(RARE) == 16


def test_refusals_name_their_cause_and_no_secret(bucket, stored, proxy, monkeypatch):
    def refusal(url=stored, **variables):
        with monkeypatch.context() as patch:
            for name, value in variables.items():
                patch.setenv(f"AWS_{name}", value)
            message = run("count", url, RARE, code=2).stderr
        assert not re.search("hunter2|made/up|Signature=", message)
        return message

    session = {"ACCESS_KEY_ID": SESSION.access_key, "SESSION_TOKEN": SESSION.token}
    assert "secret key from the environment is wrong" in refusal(
        **session, SECRET_ACCESS_KEY="hunter2"
    )
    assert "session token from the environment is wrong" in refusal(
        SESSION_TOKEN="hunter2"
    )
    assert "access key from the environment is unknown" in refusal(
        ACCESS_KEY_ID="OTHER"
    )
    assert f"set AWS_REGION={REGION}" in refusal(REGION="us-west-2")
    assert "no credentials were sent" in refusal(ACCESS_KEY_ID="")
    assert "no such bucket" in refusal("s3://absent/i")
    assert "it has no manifest" in refusal(bucket.url("absent"))
    assert "no user, password" in refusal(proxy.url.replace("//", "//me:hunter2@"))

    with Proxy(Path(os.environ["XDG_CACHE_HOME"])) as elsewhere:
        proxy.inject(Fault.REDIRECT, location=elsewhere.url)
        assert f"redirects to {urlsplit(elsewhere.url).netloc}" in refusal()
        assert not elsewhere.log

    for key in bucket.keys():
        if key.endswith(".text"):
            bucket.delete(key)
    assert "the shard is gone. If it was pruned" in refusal()


def test_credentials_come_from_profiles_or_are_not_needed(
    bucket, stored, proxy, tmp_path, monkeypatch
):
    printed = {
        "Version": 1,
        "AccessKeyId": SESSION.access_key,
        "SecretAccessKey": SESSION.secret_key,
    }
    printed |= {"SessionToken": SESSION.token, "Expiration": "2100-01-01T00:00:00Z"}
    (tmp_path / "printed").write_text(json.dumps(printed))
    for name in "ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "REGION":
        monkeypatch.delenv(f"AWS_{name}")
    place = f"region = {REGION}\n"
    (tmp_path / "aws-config").write_text(
        f"[default]\n{place}[profile public]\n{place}"
        f"[profile tool]\n{place}credential_process = cat '{tmp_path}/printed'\n"
    )
    (tmp_path / "aws-credentials").write_text(
        f"[default]\naws_access_key_id = {USER.access_key}\naws_secret_access_key = {USER.secret_key}\n"
    )
    for profile, key in (
        ("default", USER.access_key),
        ("tool", SESSION.access_key),
        ("public", None),
    ):
        if not key:
            bucket.make_public()
        monkeypatch.setenv("AWS_PROFILE", profile)
        proxy.reset()
        assert run("count", stored, RARE, "--cache-dir", "none").stdout == "16\n"
        for request in proxy.requests():
            assert (
                key in request.headers["authorization"]
                if key
                else "authorization" not in request.headers
            )


def test_processes_share_a_cache_that_may_be_damaged(collection, web, tmp_path):
    urls = [
        web.at(structures) for structures in ["trie", "fast", "compact", "balanced"]
    ]
    options = ["--cache-dir", tmp_path / "pages", "--cache-dir-size", "4M"]
    expected = collection.grep("b c")

    def search_all():
        with ThreadPoolExecutor(4) as pool:
            for done in pool.map(
                lambda url: run("grep", url, "b c", *options), urls * 2
            ):
                assert done.stdout == expected

    search_all()
    [file] = (tmp_path / "pages").iterdir()
    damaged = bytearray(file.read_bytes())
    assert 100_000 < len(damaged) <= 4 << 20
    for offset in range(5000, len(damaged), 9001):
        damaged[offset] ^= 1
    file.write_bytes(damaged)
    search_all()
    assert (
        "cache directory"
        in run("count", urls[0], RARE, "--cache-dir", file, code=2).stderr
    )


def test_verify_reads_past_the_cache(collection, tmp_path):
    shutil.copytree(collection.index("trie", 1), tmp_path / "i")
    with Proxy(tmp_path) as server:
        costs = stats("verify", f"{server.url}/i")[1]
        assert costs["requests"] < sum(costs["reads"].values()) / 4
        [part] = (tmp_path / "i").glob("*.text")
        part.write_bytes(part.read_bytes()[:-1])
        assert (
            "the file ends before this page does"
            in run("verify", f"{server.url}/i", code=2).stderr
        )


def test_python_pickles_and_forks(web):
    url = web.at()
    with psidex.Index(url, cache_dir="none") as index:
        assert (index.url, repr(index)) == (url, f"psidex.Index({url!r})")
        assert pickle.loads(pickle.dumps(index)).count(RARE) == 16
        assert not index.refresh()
    script = f"""
import os, psidex, sys
index = psidex.Index({url!r}, cache_dir="none")
assert index.count("shared1 ") == 16
child = os.fork()
assert len(list(index.grep({RARE!r}))) == 16
sys.exit(child and os.waitpid(child, 0)[1] != 0)
"""
    subprocess.run(
        [sys.executable, "-W", "ignore", "-c", script], check=True, timeout=60
    )


@contextlib.contextmanager
def served(url, *options):
    """Runs a server of one index, and gives a function that counts a pattern there."""
    command = ["psidex", "serve", url, "--port", "0", "--cache-dir", "none", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = urlsplit(server.stdout.readline().strip()).netloc
            with contextlib.closing(http.client.HTTPConnection(address)) as connection:

                def count(pattern):
                    body = json.dumps({"pattern": pattern, "index": url.split("/")[-1]})
                    connection.request("POST", "/api/count", body)
                    return json.load(connection.getresponse())

                yield count
        finally:
            server.terminate()


def test_the_server_notices_a_new_manifest(bucket, tmp_path):
    psidex.build(tmp_path / "i", documents={"first": "needle"})
    with served(bucket.upload(tmp_path / "i", "served.idx"), "--memory", "1G") as count:
        first = count("needle")
        assert first["count"] == 1 <= first["rounds"] <= first["requests"]
        assert count("needle")["requests"] == 0
        psidex.add(tmp_path / "i", documents={"second": "needle needle"})
        for path in sorted(
            (tmp_path / "i").iterdir(), key=lambda path: path.name == "manifest"
        ):
            bucket.put(f"served.idx/{path.name}", path.read_bytes())
        deadline = time.monotonic() + 30
        while (answer := count("needle"))["count"] != 3:
            assert answer["count"] == 1 and time.monotonic() < deadline
            time.sleep(0.05)


def test_a_refresh_sees_a_second_state_of_the_same_second(tmp_path):
    for count in 1, 2:
        psidex.build(tmp_path / str(count), documents={"only": "needle " * count})
    with Proxy(tmp_path) as server:
        psidex.publish(tmp_path / "1", tmp_path / "i")
        with psidex.Index(f"{server.url}/i") as index:
            psidex.publish(tmp_path / "2", tmp_path / "i")
            assert index.refresh() and index.count("needle") == 2
        # The ETag of an older manifest is relied on.
        os.utime(tmp_path / "i" / "manifest", (0, 0))
        with psidex.Index(f"{server.url}/i") as index:
            assert not index.refresh() and server.log[-1].status == 304


def test_no_query_waits_behind_a_stalled_refresh(web):
    web.inject(Fault.STALL, path="manifest$", skip=1, times=None)
    with served(web.at(), "--max-queries", "1") as count:
        deadline = time.monotonic() + 30
        while len(web.log) < 2:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        assert count(RARE)["count"] == 16
