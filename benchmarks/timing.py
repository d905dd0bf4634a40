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
    what: str, ours: str, peer: str, ratio: float, *, least: float = 0, most: float = float("inf")
) -> None:
    """A row of the manual's table. A ratio outside its bounds is also noted on standard error."""
    figure = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    print(f"| {what} | {ours} | {peer} | {figure} |", flush=True)
    if not least <= ratio <= most:
        print(f"MISSED: {what} should be {f'≥ {least:,g}' if least else f'≤ {most:g}'}", file=sys.stderr)
