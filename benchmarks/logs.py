"""Reading a long ping log, beside one a quarter as long."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

from aoi_gym import read_trace
from benchmarks.timing import best_seconds, report


def write_log(path: Path, lines: int) -> Path:
    trips = np.random.default_rng(0).lognormal(3, 0.5, lines)
    with path.open("w") as file:
        for index, trip in enumerate(trips.tolist()):
            stamp, number = 1.7e9 + index / 10 + trip / 1000, (index + 1) % 65536
            file.write(
                f"[{stamp:.6f}] 64 bytes from 192.0.2.1: icmp_seq={number} ttl=63 time={trip:.1f} ms\n"
            )
    return path


def peak_mebibytes(path: Path) -> float:
    tracemalloc.start()
    read_trace(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        logs = [write_log(Path(folder, f"{lines}.txt"), lines) for lines in (1_000_000, 250_000)]
        long, short = best_seconds(*(lambda log=log: read_trace(log) for log in logs), rounds=2)
        report("Reading 1M ping lines", "s", long, "a quarter of them", short, most=5)
        long, short = map(peak_mebibytes, logs)
        report("Its peak memory", "MiB", long, "a quarter of them", short, most=5)
