"""Runs a program, and measures its CPU time and its memory."""

import resource
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent


class Run(NamedTuple):
    """What a program printed, and what it cost."""

    output: str
    cpu_s: float
    memory_mb: float
    wall_s: float


class PeerError(Exception):
    """A program is missing or has failed, or an argument is wrong."""


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(*command: object, folder: Path | None = None) -> Run:
    """Runs `command`. GNU time gives the peak memory: a child of Python would inherit Python's."""
    words = [str(word) for word in command]
    with tempfile.NamedTemporaryFile("r") as report:
        before, began = _children_cpu(), time.monotonic()
        try:
            done = subprocess.run(
                ["time", "-f", "%M", "-o", report.name, *words],
                cwd=folder,
                capture_output=True,
                text=True,
                check=False,
            )
        except FileNotFoundError as error:
            raise PeerError("GNU time is not installed") from error
        cpu_s, wall_s = _children_cpu() - before, time.monotonic() - began
        if done.returncode != 0:
            raise PeerError(f"{' '.join(words)} failed:\n{done.stderr[-2000:]}")
        return Run(done.stdout, cpu_s, int(report.read().split()[-1]) / 1024, wall_s)


def build(*target: str) -> None:
    """Builds one of meshproof's programs for release."""
    command = ["cargo", "build", "--release", "--quiet", *target]
    if subprocess.run(command, cwd=ROOT, check=False).returncode != 0:
        raise PeerError("meshproof does not build")
