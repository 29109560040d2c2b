"""Runs a program and measures what it cost."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]

PYTHON_ON_ONE_THREAD = {
    "PYTHONDONTWRITEBYTECODE": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}


class Failure(Exception):
    """Why a part cannot be measured, in words for the user."""


@dataclass(frozen=True)
class Finished:
    stdout: str
    cpu_seconds: float
    wall_seconds: float
    peak_megabytes: float


def announce(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def measure(
    command: Command,
    variables: Mapping[str, str] | None = None,
    folder: Path | None = None,
    statuses: Sequence[int] = (0,),
) -> Finished:
    """Linux counts our memory in a child's peak, so the calling process must stay small: no NumPy here."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+", errors="replace") as stderr:
        start = time.perf_counter()
        try:
            child = subprocess.Popen(
                words, stdout=stdout, stderr=stderr, env={**os.environ, **(variables or {})}, cwd=folder
            )
        except OSError as error:
            raise Failure(f"Cannot start {words[0]}: {error.strerror}.") from error
        _, status, usage = os.wait4(child.pid, 0)
        wall_seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        stdout.seek(0)
        stderr.seek(0)
        if child.returncode not in statuses:
            raise Failure(f"`{shlex.join(words)}` ended with status {child.returncode}:\n{stderr.read()[-2000:]}")
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Finished(stdout.read(), usage.ru_utime + usage.ru_stime, wall_seconds, peak_bytes / 1e6)
