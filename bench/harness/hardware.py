"""Describes the machine that a result was measured on."""

import os
import platform
import re
import subprocess
from pathlib import Path

from harness.options import REPOSITORY
from harness.process import Json


def first_match(file: str, pattern: str) -> str:
    path = Path(file)
    found = re.search(pattern, path.read_text()) if path.exists() else None
    return found[1] if found else "unknown"


def output_of(*command: str | Path) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
    return " ".join(done.stdout.split())


def describe(work: Path) -> Json:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    huge_pages = "/sys/kernel/mm/transparent_hugepage/enabled"
    return {
        "processor": first_match("/proc/cpuinfo", r"model name\s*: (.*)"),
        "cores": len(os.sched_getaffinity(0)),
        "memory": f"{memory / (1 << 30):.1f} GiB",
        "huge pages": first_match(huge_pages, r"\[(\w+)\]"),
        "disk": output_of("findmnt", "-no", "SOURCE,FSTYPE", "--target", work),
        "system": first_match("/etc/os-release", r'PRETTY_NAME="(.*)"'),
        "kernel": platform.release(),
        "commit": output_of("git", "-C", REPOSITORY, "describe", "--always", "--dirty"),
    }
