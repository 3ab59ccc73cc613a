"""publish and join in a bucket. boto3 fetches what they left, and a plain scan checks it."""

import json
import random
import subprocess
import threading
import time

import psidex
import pytest
from proxy import Fault

ODD = "odd keys/a+b %41&c=é?#~*.idx"


def texts(seed, count=3):
    draw = random.Random(seed)
    words = ["to", "be", "or", "not", "needle", "été", "\n"]
    return {
        f"{seed}/{n}": " ".join(draw.choices(words, k=200)).encode() for n in range(count)
    }


def built(path, documents, **options):
    psidex.build(path, documents=documents, force=True, **{"profile": "small"} | options)
    return path


@pytest.fixture
def stored(bucket, tmp_path_factory):
    """Returns the documents of the index under a prefix, which must be whole; None for no index."""

    def read(prefix="i"):
        names = [key[len(prefix) + 1 :] for key in bucket.keys(prefix + "/")]
        if "manifest" not in names:
            return None
        copy = tmp_path_factory.mktemp("fetched")
        for name in names:
            if name == "manifest" or name.startswith("shard-"):
                (copy / name).write_bytes(bucket.get(f"{prefix}/{name}"))
        with psidex.Index(copy) as index:
            assert index.verify().faults == 0
            documents = [
                (each.name, index.extract(each.document)) for each in index.documents()
            ]
            assert index.count("needle") == sum(
                text.count(b"needle") for _, text in documents
            )
        assert len(documents) == len(dict(documents))
        return dict(documents)

    return read


def kinds(bucket):
    """What the bucket's keys start with, such as "shard"."""
    return {key.rpartition("/")[2].partition("-")[0] for key in bucket.keys()}


def run_until(proxy, arguments, **request):
    """Kills the command once the server has carried out a request. False if it ends first."""

    def kill(_):
        process.kill()
        process.wait()

    proxy.reset()
    proxy.inject(kill, **request)
    with subprocess.Popen(["psidex", *arguments, "--quiet", "--threads", "1"]) as process:
        assert process.wait() in (0, -9)
    while any(each.end is None for each in proxy.log):
        time.sleep(0.002)
    proxy.reset()
    return process.returncode != 0


def test_sends_what_is_missing_and_the_manifest_last(bucket, proxy, stored, tmp_path):
    index, url = built(tmp_path / "index", texts(1), shard_size=1), bucket.url(ODD)
    first = psidex.publish(index, url)
    assert (first.shards, first.copied_files) == (3, len(list(index.glob("shard-*"))))
    assert proxy.requests("PUT")[-1].target.endswith("/manifest")
    assert stored(ODD) == texts(1)

    proxy.reset()
    assert psidex.publish(index, url).copied_files == 0
    assert proxy.requests("PUT") == []

    before = set(index.iterdir())
    psidex.add(index, documents=texts(2))
    psidex.remove(index, "2/0")
    assert psidex.publish(index, url).copied_files == len(set(index.iterdir()) - before)
    assert stored(ODD).keys() == (texts(1) | texts(2)).keys() - {"2/0"}

    # The way back restores it, even if the network damages a page.
    proxy.inject(Fault.FLIP_BIT, path="shard-")
    psidex.publish(url, tmp_path / "restored")
    with psidex.Index(tmp_path / "restored") as restored:
        assert (restored.verify().faults, restored.document_count) == (0, 5)


def test_adopts_a_copy_that_another_program_made(bucket, stored, tmp_path):
    index = built(tmp_path / "index", texts(1))
    url = bucket.upload(index, "i")
    assert psidex.publish(index, url).copied_files == 0
    # The new shards have the old ones' names in the directory, and must not in the bucket.
    old = {key: bucket.get(key) for key in bucket.keys("i/shard-")}
    psidex.publish(built(tmp_path / "other", texts(2)), url)
    assert stored() == texts(2)
    assert {key: bucket.get(key) for key in old} == old


def test_prunes_after_the_grace_period(bucket, proxy, stored, tmp_path):
    index, url = built(tmp_path / "index", texts(1)), bucket.url("i")
    psidex.publish(index, url)
    psidex.publish(index, bucket.url("i/below"))
    # The record of the inputs is the same in both states.
    size = sum(each.stat().st_size for each in index.glob("shard-000000.*"))
    bucket.put("i/pruning-notes", b"not of the index")
    time.sleep(
        3
    )  # The shards are older than the grace period, but were in use within it.
    kept = psidex.publish(built(index, texts(2)), url, prune=True, grace=3)
    assert (kept.pruned_bytes, kept.unused_bytes) == (0, size)
    pruned = psidex.publish(url, url, prune=True, grace=0)
    assert (pruned.pruned_bytes, pruned.unused_bytes) == (size, 0)
    assert kinds(bucket) == {"manifest", "shard", "pruning"}
    assert bucket.keys("i/pruning") == ["i/pruning-notes"]
    assert (stored(), stored("i/below")) == (texts(2), texts(1))
    # What lies below an index may be of any size, so it is not even listed.
    assert all("delimiter" in each.target for each in proxy.requests(path="list-type"))


@pytest.mark.parametrize("command", ["publish", "join"])
def test_a_kill_at_each_write_leaves_the_old_state_or_the_new(
    command, bucket, proxy, stored, tmp_path
):
    old, other = built(tmp_path / "old", texts(1)), built(tmp_path / "other", texts(2))
    new = texts(2) if command == "publish" else texts(1) | texts(2)
    states = []
    for step in range(100):
        url = bucket.url(f"{step}")
        psidex.publish(old, url)
        arguments = (
            ["publish", other, url] if command == "publish" else ["join", url, other]
        )
        if not run_until(proxy, arguments, method="PUT|POST|DELETE", skip=step):
            break
        states.append(stored(f"{step}"))
        there = bucket.keys(f"{step}/shard-")
        subprocess.run(["psidex", *arguments, "--quiet"], check=True)
        assert stored(f"{step}") == new
        assert not any(proxy.requests("PUT", key) for key in there)
    assert states == [texts(1)] * (len(states) - 2) + [new] * 2
    assert kinds(bucket) == {"manifest", "shard", "retired"}


def test_a_kill_while_pruning_leaves_the_new_state(bucket, proxy, stored, tmp_path):
    url = bucket.url("i")
    psidex.publish(built(tmp_path / "old", texts(1)), url)
    arguments = [
        "publish",
        built(tmp_path / "new", texts(2)),
        url,
        "--prune",
        "--grace",
        "0",
    ]
    assert run_until(proxy, arguments, method="DELETE", path="shard-")
    assert stored() == texts(2)
    assert psidex.publish(url, url, prune=True, grace=0).unused_bytes == 0


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """An index whose kept fields take three chunks, and its documents."""
    draw = random.Random(3)
    records = [
        (str(n), b"needle", {"noise": draw.randbytes(15_000).hex()}) for n in range(600)
    ]
    index = built(tmp_path_factory.mktemp("large") / "index", records)
    assert max(each.stat().st_size for each in index.iterdir()) > 16 << 20
    return index, {name: text for name, text, _ in records}


def uploads_of(bucket):
    return bucket.client.list_multipart_uploads(Bucket=bucket.name).get("Uploads", [])


def test_a_multipart_upload_resumes(large, bucket, proxy, stored):
    (index, documents), url = large, bucket.url(ODD)
    assert run_until(proxy, ["publish", index, url], path="partNumber=3")
    assert stored(ODD) is None
    command = ["psidex", "publish", index, url, "--json"]
    assert json.loads(subprocess.check_output(command))["documents"] == len(documents)
    assert (
        len(proxy.requests(path="partNumber=3"))
        == len(proxy.requests(path="partNumber"))
        > 0
    )
    assert stored(ODD) == documents
    assert (kinds(bucket), uploads_of(bucket)) == ({"manifest", "shard"}, [])

    # The server copies the chunks, and the joiner sees little of them.
    proxy.reset()
    proxy.inject(Fault.LOSE_ANSWER, method="POST", path="uploadId")
    psidex.join(bucket.url("joined"), url)
    assert len(proxy.requests("POST", "uploads")) == len(
        {each.target for each in proxy.requests("POST", "uploads")}
    )
    assert sum(each.size for each in proxy.log) < 500_000
    assert stored("joined") == documents


def test_an_upload_that_expired_starts_again_and_one_that_is_abandoned_is_pruned(
    large, bucket, proxy, stored, tmp_path
):
    index, documents = large
    for prefix in "expired", "abandoned":
        assert run_until(
            proxy, ["publish", index, bucket.url(prefix)], path="partNumber=3"
        )
    [upload] = [each for each in uploads_of(bucket) if each["Key"].startswith("expired")]
    bucket.client.abort_multipart_upload(
        Bucket=bucket.name, Key=upload["Key"], UploadId=upload["UploadId"]
    )
    psidex.publish(index, bucket.url("expired"))
    assert stored("expired") == documents

    small, url = built(tmp_path / "small", texts(1)), bucket.url("abandoned")
    assert psidex.publish(small, url, prune=True, grace=0).pruned_bytes == 0
    [claim] = bucket.keys("abandoned/claimed-")
    bucket.delete(claim)  # As if a day had passed.
    assert psidex.publish(small, url, prune=True, grace=0).pruned_bytes > 0
    assert (kinds(bucket), uploads_of(bucket)) == ({"manifest", "shard"}, [])


def test_keeps_to_the_memory_cap(large, bucket, proxy):
    peaks = []

    def note_peak(_):
        with open(f"/proc/{process.pid}/status") as status:
            peaks.extend(
                int(line.split()[1]) for line in status if line.startswith("VmHWM")
            )

    proxy.inject(note_peak, method="PUT", path="/manifest$")
    with subprocess.Popen(
        ["psidex", "publish", large[0], bucket.url("i"), "--memory", "32M"]
    ) as process:
        assert process.wait() == 0
    assert peaks[0] <= 32 << 10


@pytest.mark.parametrize("is_new", [True, False])
@pytest.mark.parametrize("moment", ["shard-", "/manifest$"])
def test_two_publishers_cannot_mix_their_states(
    is_new, moment, bucket, proxy, stored, tmp_path
):
    url = bucket.url("i")
    if not is_new:
        psidex.publish(built(tmp_path / "old", texts(0)), url)
    slow, quick = built(tmp_path / "slow", texts(1)), built(tmp_path / "quick", texts(2))

    def overtake(_):
        psidex.publish(quick, url, prune=True, grace=0)

    proxy.inject(overtake, method="PUT", path=moment)
    with pytest.raises(psidex.UsageError, match="another psidex has changed"):
        psidex.publish(slow, url)
    assert stored() == texts(2)
    assert psidex.publish(slow, url).copied_files == 0
    assert stored() == texts(1)


def test_a_publisher_does_not_rely_on_shards_that_are_being_pruned(
    bucket, proxy, stored, tmp_path
):
    url = bucket.url("i")
    old, new = built(tmp_path / "old", texts(1)), built(tmp_path / "new", texts(2))
    psidex.publish(old, url)
    psidex.publish(new, url)
    going_back = threading.Thread(target=psidex.publish, args=(old, url))

    def go_back(_):
        going_back.start()
        going_back.join(1)

    proxy.inject(go_back, method="DELETE", path="shard-")
    psidex.publish(new, url, prune=True, grace=0)
    going_back.join()
    assert stored() == texts(1)


def test_faults_give_the_right_state_or_a_clear_error(bucket, proxy, stored, tmp_path):
    index, url = built(tmp_path / "index", texts(1)), bucket.url("i")
    for fault in Fault.SERVER_ERROR, Fault.THROTTLE, Fault.DISCONNECT:
        proxy.inject(fault, method="PUT", path="shard-")
    proxy.inject(Fault.CUT_BODY, path="list-type")
    proxy.inject(Fault.LOSE_ANSWER, method="PUT", path="/manifest$")
    psidex.publish(index, url)
    assert stored() == texts(1)

    built(index, texts(2))
    for fault, cause in {
        Fault.DENY: "AccessDenied",
        Fault.FLIP_UPLOAD: "SHA256Mismatch",
    }.items():
        proxy.reset()
        proxy.inject(fault, method="PUT", path=r"\.count$", times=None)
        with pytest.raises(psidex.IoError, match=rf"{url}/shard-\d+\.count.*{cause}"):
            psidex.publish(index, url)
        assert stored() == texts(1)

    bucket.put("theirs/manifest", b"a shipping manifest")
    with pytest.raises(psidex.UsageError, match="never replaced"):
        psidex.publish(index, bucket.url("theirs"))
    with pytest.raises(psidex.UsageError, match="cannot write to"):
        psidex.publish(index, proxy.url + "/i")
    with pytest.raises(psidex.UsageError, match="psidex publish"):
        psidex.add(url, documents=texts(3))


def test_joins_directories_other_prefixes_and_pending_indexes(
    bucket, proxy, stored, tmp_path
):
    url = bucket.url("i")
    local, elsewhere, *waiting = (built(tmp_path / str(n), texts(n)) for n in range(4))
    psidex.publish(elsewhere, bucket.url(ODD))
    for index in waiting:
        psidex.publish(index, url, pending=index.name, prune=True, grace=0)
    assert stored() is None

    psidex.join(url, [local, bucket.url(ODD)])
    proxy.reset()
    assert psidex.join(url, pending=["3", "2"]).copied_files == 1
    assert all(
        each.target.endswith(".sources") for each in proxy.requests(path="/shard-")
    )
    assert list(stored().items()) == [
        pair for n in (0, 1, 3, 2) for pair in texts(n).items()
    ]
    assert "pending" not in kinds(bucket)

    with pytest.raises(psidex.NotAnIndex, match="no pending index '2'.*joined"):
        psidex.join(url, pending="2")
    with pytest.raises(psidex.UsageError, match="takes a name"):
        psidex.publish(local, url, pending="../up")
    assert psidex.join(tmp_path / "down", [url]).documents == 12
