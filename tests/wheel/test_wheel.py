"""The wheel of tools/python/wheel, installed in each way that pip has."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy
import pytest

#: The C library's own, which every system has.
SYSTEM_LIBRARY = re.compile(r"lib(c|m|dl|rt|pthread)\.so")


def run(*command: str | Path, **environment: str) -> str:
    return subprocess.check_output(command, text=True, env=os.environ | environment)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("dist")
    run(os.environ["PSIDEX_WHEEL_COMMAND"], folder, PYTHON=sys.executable)
    [made] = folder.iterdir()
    return made


def install(wheel: Path, way: str, root: Path) -> None:
    """Installs the wheel so that its commands are in root/bin."""
    place = {"venv": [], "user": ["--user"]}.get(way, [f"--{way}", str(root)])
    # pip allows --user only in an environment that sees the system's packages.
    environment = root if way == "venv" else root.with_name("environment")
    flags = ["--without-pip", "--system-site-packages"]
    run(sys.executable, "-m", "venv", *flags, environment)
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "pip").symlink_to(Path(numpy.__file__).parents[1] / "pip")
    pip = ["-m", "pip", "install", "--no-index", "--no-deps", "--no-compile", *place]
    run(environment / "bin/python", *pip, wheel, PYTHONUSERBASE=str(root))


@pytest.mark.parametrize("way", ["venv", "user", "prefix", "target"])
def test_the_commands_are_the_programs(wheel: Path, tmp_path: Path, way: str) -> None:
    root = tmp_path / "installed"
    install(wheel, way, root)
    for name in ["psidex", "psidex-build"]:
        assert (root / "bin" / name).read_bytes().startswith(b"\x7fELF")
    loaded = re.findall(r"(\S+) => (\S+)", run("ldd", root / "bin/psidex"))
    outside = [name for name, path in loaded if not path.startswith(str(root))]
    assert outside and all(map(SYSTEM_LIBRARY.match, outside))

    # pipx and uv link to the command from elsewhere.
    command = tmp_path / "link"
    command.symlink_to(root / "bin/psidex")
    (tmp_path / "text").write_text("a banana")
    run(command, "build", tmp_path / "index", tmp_path / "text", "-q", PATH="")
    assert run(command, "count", tmp_path / "index", "ana", PATH="") == "2\n"

    [libraries] = root.rglob("psidex.libs")
    script = "import psidex, sys; print(psidex.Index(sys.argv[1]).count('ana'), psidex)"
    path = str(libraries.parent)
    said = run(sys.executable, "-c", script, tmp_path / "index", PYTHONPATH=path)
    assert said.startswith("2 ") and path in said


def test_every_library_has_its_notice(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        files = list(map(Path, archive.namelist()))
        notices = {
            file.name: archive.read(str(file)).decode(errors="replace")
            for file in files
            if "licenses" in file.parts and file.name != "common-licenses"
        }
    rows = [row.split("\t") for row in notices["libraries.tsv"].splitlines()[1:]]
    bundled = {file.name for file in files if re.match(r"lib.*\.so", file.name)}
    assert len(bundled) > 10
    assert bundled <= {library for library, _, _ in rows}
    for _, notice, _ in rows:
        assert "copyright" in notices[notice].lower()
    assert "Goetghebuer-Planchon" in notices["nanobind"]
    for licence in ["LGPL-2.1", "LGPL-3", "GPL-3"]:
        assert "GENERAL PUBLIC LICENSE" in notices[licence]
