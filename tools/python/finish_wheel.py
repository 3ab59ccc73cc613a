"""Finishes a wheel that auditwheel has repaired, and `wheel unpack` has unpacked.

Usage: finish_wheel.py DIRECTORY
"""

import re
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

#: What psidex has linked in statically, and the wheel has no shared copy of. Boost's
#: headers come under the notice of its shared library.
LINKED_IN = ["libz.so.1", "libstdc++.so.6"]
COMMON_LICENCES = Path("/usr/share/common-licenses")


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def package_folders() -> list[str]:
    """Where pip may put packages, relative to the folder above that of the commands."""
    python = Path(sysconfig.get_path("stdlib")).name
    return [
        f"lib/{python}/site-packages",  # Environments, --user and --prefix.
        f"lib64/{python}/site-packages",  # Fedora.
        f"lib/{python}/dist-packages",  # Debian.
        "lib/python3/dist-packages",
        ".",  # --target.
    ]


def copy_needed(binary: Path, libraries: Path, destination: Path) -> None:
    """Copies those of the libraries that the binary loads, directly or through others."""
    for name in output_of("patchelf", "--print-needed", binary).split():
        if (libraries / name).exists():
            destination.mkdir(parents=True, exist_ok=True)
            shutil.copy(libraries / name, destination)
            copy_needed(libraries / name, libraries, destination)


def restore_programs(wheel: Path) -> None:
    """Puts the programs in place of auditwheel's shims.

    A shim starts Python, which takes longer than most queries, and it does not find its
    program after `pip install --user`.
    """
    [data] = wheel.glob("*.data")
    for program in list(wheel.glob("psidex.scripts/*")):
        if program.name == "psidex":
            # Every folder that the loader searches slows each query down. So the few small
            # libraries are copied to a place that is always the same from the commands.
            folders = ["libexec/psidex"]
            copy_needed(program, wheel / "psidex.libs", data / "data" / folders[0])
        else:
            folders = [f"{folder}/psidex.libs" for folder in package_folders()]
        path = ":".join(f"$ORIGIN/../{folder}" for folder in folders)
        output_of("patchelf", "--set-rpath", path, program)
        program.replace(data / "scripts" / program.name)
    (wheel / "psidex.scripts").rmdir()


def package_of(library: str) -> str:
    """The Debian package that the library came from."""
    original = re.sub(r"-[0-9a-f]{8}\.", ".", library, count=1)
    try:
        return output_of("dpkg-query", "--search", f"*/{original}").partition(": ")[0]
    except (OSError, subprocess.CalledProcessError):
        sys.exit(
            f"wheel: {original} is in no Debian package, so its licence is unknown"
        )


def add_notices(wheel: Path) -> None:
    [information] = wheel.glob("*.dist-info")
    notices = information / "licenses"
    notices.mkdir(exist_ok=True)
    rows = ["Library\tNotice\tSource package and version\n"]
    for library in (
        sorted(path.name for path in wheel.glob("psidex.libs/*")) + LINKED_IN
    ):
        fields = "${Package} ${source:Package} ${source:Version}"
        package, source = output_of(
            "dpkg-query", "--show", "--showformat", fields, package_of(library)
        ).split(" ", 1)
        notice = Path("/usr/share/doc", package, "copyright").read_bytes()
        (notices / package).write_bytes(notice)
        rows.append(f"{library}\t{package}\t{source}\n")
    # Debian's notices refer to these for the full texts.
    shutil.copytree(COMMON_LICENCES, notices / COMMON_LICENCES.name)

    nanobind = metadata.distribution("nanobind")
    files = {file.name: file for file in nanobind.files or []}
    robin_map = files["robin_map.h"].read_text().partition("#")[0]
    (notices / "nanobind").write_text(f"{files['LICENSE'].read_text()}\n{robin_map}")
    rows.append(f"nanobind with robin-map\tnanobind\tnanobind {nanobind.version}\n")
    (notices / "libraries.tsv").write_text("".join(rows))


if __name__ == "__main__":
    restore_programs(Path(sys.argv[1]))
    add_notices(Path(sys.argv[1]))
