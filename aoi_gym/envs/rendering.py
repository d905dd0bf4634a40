"""The age sawtooth as an image."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch

_MARKERS = {"sample": ("o", "#0072B2"), "delivery": ("v", "#009E73"), "loss": ("X", "#D55E00")}
_WAIT: dict[str, Any] = {"color": "#F0C04A", "alpha": 0.4, "linewidth": 0}


def draw_age(steps: Sequence[Sequence[float]], age_now: float | None) -> np.ndarray:
    """The given steps, ending now, with their waits, samples, deliveries and losses."""
    figure = Figure(figsize=(8, 4), dpi=100)
    axes = figure.add_axes((0.09, 0.13, 0.88, 0.76))
    time = -sum(wait + forward + backward for _, wait, forward, backward, _ in steps)
    curve: list[tuple[float, float]] = []
    events: dict[str, list[tuple[float, float]]] = {name: [] for name in _MARKERS}
    for age, wait, forward, backward, delivered in steps:
        arrival = (time + wait + forward, age + wait + forward)
        if wait:
            axes.axvspan(time, time + wait, **_WAIT)
        curve += [(time, age), arrival, (arrival[0], forward) if delivered else arrival]
        events["sample"].append((time + wait, age + wait))
        events["delivery" if delivered else "loss"].append(curve[-1])
        time += wait + forward + backward
    axes.plot(*np.transpose([*curve, (0.0, age_now or 0.0)]), color="#333333", linewidth=1.5)
    handles: list = [Patch(label="wait", **_WAIT)]
    for name, (marker, colour) in _MARKERS.items():
        points = np.reshape(events[name], (-1, 2)).T
        handles += axes.plot(*points, marker, color=colour, label=name, clip_on=False)
    axes.set(xlabel="time (now is 0)", ylabel="age", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles=handles, loc="upper center", ncols=4, frameon=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
