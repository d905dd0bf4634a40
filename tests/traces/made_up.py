"""Made-up logs."""

from pathlib import Path

import numpy as np
import pytest

from aoi_gym import Trace, read_trace

SHARED = Path(__file__).parents[3] / "shared" / "traces"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the measured logs in ../shared")


def log_of(round_trips, interval=10.0, lost=None):
    halves = np.asarray(round_trips, dtype=float) / 2
    lost = np.zeros(len(halves), bool) if lost is None else lost
    return Trace(interval * np.arange(len(halves)), halves, halves, lost)


def independent_log(seed, sigma=1.5, probes=4000, interval=1000.0, loss=0.0):
    rng = np.random.default_rng(seed)
    return log_of(10 * rng.lognormal(0, sigma, probes), interval, rng.random(probes) < loss)


def bursty_log(seed, probes=1000, interval=50.0):
    """Round trips near 20 ms, with stalls whose queue drains, and outages."""
    rng = np.random.default_rng(seed)
    round_trips, lost = rng.uniform(15, 25, probes), np.zeros(probes, bool)
    for start in rng.integers(probes - 40, size=probes // 250):
        round_trips[start : start + 40] += interval * np.arange(40, 0, -1)
    for start in rng.integers(probes - 20, size=probes // 250):
        lost[start : start + 20] = True
    return log_of(round_trips, interval, lost)


def save_as_table(trace, path):
    rows = zip(trace.times, trace.forward + trace.backward, trace.lost, strict=True)
    path.write_text("time_ms,rtt_ms\n" + "".join(f"{t},{'' if lost else rtt}\n" for t, rtt, lost in rows))
    return str(path)


def save_as_ping(trace, path):
    round_trips = trace.forward + trace.backward
    replies = (
        f"64 bytes from 192.0.2.1: icmp_seq={probe + 1} ttl=57 time={round_trips[probe]:.3f} ms\n"
        for probe in np.flatnonzero(~trace.lost)
    )
    path.write_text("".join(replies))
    return str(path)


def read_log(folder, text, encoding="utf-8", **options):
    (folder / "log.txt").write_text(text, encoding=encoding)
    return read_trace(folder / "log.txt", **options)


def fates(trace):
    """A trace in brief: each round trip, or x for a loss."""
    round_trips = trace.forward + trace.backward
    return " ".join("x" if lost else f"{each:g}" for each, lost in zip(round_trips, trace.lost, strict=True))
