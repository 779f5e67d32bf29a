"""Timing whole processes."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

CHASEPIPE = (sys.executable, "-m", "chasepipe")
PEER = (sys.executable, "-m", "benchmarks.peers")


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: int  # the peak of the process itself, so on Spark that of the driver's Python

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,} MB"


def timed(*command: object) -> Timing:
    peak, start = [0], time.monotonic()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen([str(each) for each in command], stdout=subprocess.DEVNULL, stderr=log)
        threading.Thread(target=_watch, args=(process, peak), daemon=True).start()
        if process.wait():
            log.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read().decode()[-2000:]}")
    return Timing(time.monotonic() - start, peak[0] // 1024)


def _watch(process: subprocess.Popen[bytes], peak: list[int]) -> None:
    with suppress(OSError, IndexError):
        while True:
            peak[0] = int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
            time.sleep(0.02)


class Bench:
    def __init__(self, scratch: Path, runs: int) -> None:
        self.scratch, self.store, self._runs = scratch, scratch / "store", runs

    def fresh(self, name: str) -> Path:
        shutil.rmtree(self.scratch / name, ignore_errors=True)
        return self.scratch / name

    def median(self, *tasks: Callable[[], Timing]) -> Sequence[Timing]:
        """The tasks take turns, so that a busy minute slows them alike."""
        results = zip(*([task() for task in tasks] for _ in range(self._runs)), strict=True)
        return [
            Timing(statistics.median(t.seconds for t in each), max(t.megabytes for t in each))
            for each in results
        ]

    def run(self, tbox: Path, abox: Path, *flags: str) -> Timing:
        return timed(*CHASEPIPE, "run", "--tbox", tbox, "--abox", abox, "--out", self.fresh("store"), *flags)

    def scenario(self, folder: Path, *flags: str) -> Timing:
        return self.run(folder / "dependencies", folder / "data", "--no-header", *flags)

    def spark_log(self, task: Callable[[], Timing]) -> tuple[Timing, str]:
        """Also the jobs and the shuffled bytes, from Spark's event log."""
        (folder := self.fresh("events")).mkdir()
        settings = {"enabled": "true", "dir": folder, "compress": "false", "rolling.enabled": "false"}
        options = " ".join(f"-Dspark.eventLog.{name}={value}" for name, value in settings.items())
        with patch.dict(os.environ, SPARK_SUBMIT_OPTS=options):
            timing = task()
        events = [json.loads(line) for file in folder.glob("[!.]*") for line in file.read_text().splitlines()]
        jobs = sum(each["Event"] == "SparkListenerJobStart" for each in events)
        shuffles = (
            each["Task Metrics"]["Shuffle Write Metrics"] for each in events if "Task Metrics" in each
        )
        return (
            timing,
            f"{jobs} jobs, {sum(each['Shuffle Bytes Written'] for each in shuffles) >> 20:,} MB shuffled",
        )

    def manifest(self) -> dict[str, Any]:
        return json.loads((self.store / "current" / "manifest.json").read_text())
