"""psidex.ray on a cluster of this machine, against a build by one process."""

import json
import os
import random
import tempfile
import types
import warnings
from pathlib import Path

import psidex
import pyarrow.parquet
import pytest
from proxy import Proxy
from s3_server import set_environment

# Ray reads these as it is imported. Without the first it would look for its node's address by
# connecting a socket to a public name server, even if it is given 127.0.0.1.
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"

import psidex.ray  # noqa: E402
import psutil  # noqa: E402
import ray  # noqa: E402

# Ray leaves files open, and warns of its own future.
pytestmark = pytest.mark.filterwarnings("ignore", "error::psidex.PsidexWarning")


@pytest.fixture(scope="module")
def proxy(s3):
    """One for all of these tests, since the workers keep their environment."""
    with (
        Proxy(s3.address) as running,
        pytest.MonkeyPatch.context() as monkeypatch,
        # Ray's sockets need a short path.
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home,
    ):
        set_environment(monkeypatch, running.url, Path(home))
        monkeypatch.setenv("HOME", home)
        yield running


@pytest.fixture(scope="module", autouse=True)
def cluster(proxy):
    # Unless it finds this file, Ray asks the clouds' metadata addresses where it runs,
    # even with usage statistics and the dashboard off. So it does if it finds a TPU.
    (Path.home() / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    try:
        ray.init(
            address="local",
            num_cpus=2,
            num_gpus=0,
            resources={"TPU": 0},
            include_dashboard=False,
            log_to_driver=False,
            object_store_memory=100 << 20,
            _memory=4 << 30,
            _node_ip_address="127.0.0.1",
            _temp_dir=str(Path.home()),
        )
        assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
        yield
    finally:
        ray.shutdown()


def records(count):
    draw = random.Random(count)
    words = ["to", "be", "or", "not", "needle", "été", "\n"]
    return [
        {"text": " ".join(draw.choices(words, k=100)), "n": n} for n in range(count)
    ]


def answers(location):
    with psidex.Index(location) as index:
        assert index.verify().faults == 0
        return (
            [
                (
                    each.name,
                    index.extract(each.document),
                    index.provenance(each.document),
                )
                for each in index.documents()
            ],
            [index.count(pattern) for pattern in ("needle", "to be", "é", "absent")],
            list(index.locate("not needle", sorted=True)),
        )


def test_builds_files_into_a_bucket_though_workers_are_killed(
    bucket, proxy, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    os.mkdir("tree")
    for number in range(6):
        lines = (json.dumps(each) + "\n" for each in records(5 + number))
        (tmp_path / f"tree/{number}.jsonl").write_text("".join(lines))
    options = {
        "exclude": "4.*",
        "keep_field": "n",
        "profile": "compact",
        "shard_size": "6K",
    }
    psidex.build("whole", "tree", **options)
    killed = []
    copies = []

    def kill_workers(_):
        # The retries then find other times than the driver did, as on another machine.
        copies.extend(tmp_path.glob("psidex-*/inputs/0"))
        for file in tmp_path.glob("tree/*"):
            file.touch()
        for process in psutil.Process().children(recursive=True):
            if process.name().startswith("ray::_build_"):
                process.kill()
                killed.append(process.pid)

    # One dies amid its uploads, and one when all of its work is in the bucket.
    proxy.inject(kill_workers, method="PUT", path="/shard-", skip=2)
    proxy.inject(kill_workers, method="PUT", path="/pending-", skip=1)
    url = bucket.url("web.idx")
    report = psidex.ray.build(url, "tree", tmp=tmp_path, **options)
    assert len(killed) >= 2 and copies
    assert report.shards > 1 and report.copied_files == 1
    assert len(proxy.requests("PUT", "/manifest$")) == 1
    assert answers(url) == answers("whole")
    assert set(os.listdir()) == {"tree", "whole"}

    with pytest.raises(psidex.UsageError, match="force=True"):
        psidex.ray.build(url, "tree")
    (tmp_path / "tree/5.jsonl").write_text('{"text": "whole"}\n{"text": cut\n')
    with pytest.raises(psidex.InputError, match="5.jsonl"):
        psidex.ray.build(url, "tree", force=True, **options)
    assert answers(url) == answers("whole")


def test_sent_files_are_recorded_as_the_originals(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("tree")
    for name in "tree/a", "tree/b", "c":
        Path(name).write_text(f"not needle {name}\n" * 50)
    inputs = ["tree", tmp_path / "c"]
    psidex.build("whole", inputs)
    psidex.ray.build("sent", inputs, shard_size=1000, send_files=True)
    assert answers("sent") == answers("whole")

    Path("tree/b").write_text("changed")
    monkeypatch.chdir("/")
    for index in "whole", "sent":
        psidex.update(tmp_path / index)
    assert sorted(answers(tmp_path / "sent")[0]) == sorted(
        answers(tmp_path / "whole")[0]
    )


def test_a_place_that_cannot_take_the_index_is_refused_at_once(
    proxy, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("notes").write_text("mine")
    for place, cause in (".", "never replaced"), (f"{proxy.url}/i", "cannot write to"):
        with pytest.raises(psidex.UsageError, match=cause):
            psidex.ray.build(place, "absent", force=True)
    with pytest.raises(psidex.Error, match="gs:"):
        psidex.ray.build("gs://bucket/i", "notes")
    assert os.listdir() == ["notes"]


def test_files_travel_in_several_calls(tmp_path, monkeypatch):
    monkeypatch.setattr(psidex.ray, "_FETCH_BYTES", 8)
    monkeypatch.setattr(psidex.ray, "_FETCH_FILES", 3)
    monkeypatch.setattr(ray, "get", lambda value: value)
    server = types.SimpleNamespace(
        read=types.SimpleNamespace(remote=psidex.ray._FileServer().read)
    )
    contents = [random.Random(n).randbytes(n) for n in (0, 8, 3, 21, 0, 0, 0, 0, 16, 1)]
    names = [f"file-{number}" for number in range(len(contents))]
    for name, data in zip(names, contents, strict=True):
        (tmp_path / name).write_bytes(data)
    psidex.ray._Copies(server, names, str(tmp_path), str(tmp_path / "all"), {})
    assert [(tmp_path / f"all/{n}").read_bytes() for n in range(len(names))] == contents
    with pytest.raises(psidex.InputError, match="cannot read absent: No such"):
        psidex.ray._Copies(
            server, ["absent"], str(tmp_path), str(tmp_path / "none"), {}
        )


def test_builds_a_dataset(bucket, tmp_path):
    rows = records(60)
    psidex.build(tmp_path / "whole", documents=rows, keep_field="n")
    dataset = ray.data.from_items(rows, override_num_blocks=6).map(lambda row: row)
    steps = []
    for place in bucket.url("rows.idx"), tmp_path / "rows.idx":
        report = psidex.ray.build(
            place, dataset, keep_field="n", shard_size="8K", progress=steps.append
        )
        assert report.shards > 1 and steps[-1].fraction == 1
        assert answers(place) == answers(tmp_path / "whole")
    assert set(os.listdir(tmp_path)) == {"rows.idx", "whole"}


def test_tasks_read_their_files_as_one_process_does(tmp_path):
    tree = tmp_path / "tree"
    tree.mkdir()
    pyarrow.parquet.write_table(
        pyarrow.Table.from_pylist(records(3)), tree / "a.parquet"
    )
    (tree / "b.jsonl").write_text('{"text": "needle"}\n')
    (tree / "c.jsonl").write_text("")
    psidex.build(tmp_path / "whole", tree)
    psidex.ray.build(tmp_path / "records", tree, shard_size=1)
    assert answers(tmp_path / "records") == answers(tmp_path / "whole")

    (tree / "a.parquet").unlink()
    (tree / "d.c").write_text("int needle;\n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", psidex.PsidexWarning)
        psidex.build(tmp_path / "whole", tree, force=True)
        psidex.ray.build(tmp_path / "records", tree, shard_size=1, force=True)
    assert answers(tmp_path / "records") == answers(tmp_path / "whole")
