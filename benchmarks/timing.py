"""Timing beside a peer, and the line that reports it."""

import sys
import time
from collections.abc import Callable


def best_seconds(*candidates: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each one's fastest round. They take turns, so a busy machine slows them alike."""
    best = [float("inf")] * len(candidates)
    for _ in range(rounds):
        for index, candidate in enumerate(candidates):
            started = time.perf_counter()
            candidate()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def report(
    what: str, unit: str, ours: float, peers_name: str, peer: float, *, least: float = 0, most: float = 0
) -> None:
    """A row of the manual's table. The ratio's bound is `least` if higher is better, and else `most`."""
    ratio = ours / peer
    cells = (
        what,
        unit,
        "higher" if least else "lower",
        _figure(ours),
        peers_name,
        _figure(peer),
        _figure(ratio),
    )
    print(f"| {' | '.join(cells)} |", flush=True)
    if not least <= ratio <= (most or ratio):
        print(f"MISSED: {what} should be {f'≥ {least:g}' if least else f'≤ {most:g}'}", file=sys.stderr)


def _figure(value: float) -> str:
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1e-3 else f"{value:.0e}"
