"""The age sawtooth as an image."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from aoi_gym.problems.dynamics import Step

_MARKERS = {"sample": ("o", "#0072B2"), "delivery": ("v", "#009E73"), "loss": ("X", "#D55E00")}
_WAIT: dict[str, Any] = {"color": "#F0C04A", "alpha": 0.4, "linewidth": 0}


def draw_age(
    steps: Sequence[tuple[Step[float], int]], age_now: float, condition_name: str | None
) -> np.ndarray:
    """The given steps, ending now, with their waits, samples, deliveries and losses.

    Each comes with its condition, such as the state of a Markov link. If that has a name, a strip shows it.
    """
    figure = Figure(figsize=(8, 4), dpi=100)
    axes = figure.add_axes((0.09, 0.13, 0.88, 0.76))
    time = -(span := sum(step.duration for step, _ in steps))
    curve: list[tuple[float, float]] = []
    events: dict[str, list[tuple[float, float]]] = {name: [] for name in _MARKERS}
    for step, condition in steps:
        age, wait, forward, delivered = step.age, step.wait, step.forward, step.delivered
        if condition_name:
            end = time + step.duration
            axes.axvspan(time, end, 0, 0.04, color=_colour_of(condition), linewidth=0, zorder=1.5)
            if step.duration > span / 60:  # there is room for its number
                place: dict[str, Any] = {
                    "ha": "center",
                    "va": "bottom",
                    "fontsize": 8,
                    "transform": axes.get_xaxis_transform(),
                }
                axes.text((time + end) / 2, 0, f"{condition:.0f}", **place)
        arrival = (time + wait + forward, age + wait + forward)
        if wait:
            axes.axvspan(time, time + wait, **_WAIT)
        curve += [(time, age), arrival, (arrival[0], forward) if delivered else arrival]
        if step.sent:
            events["sample"].append((time + wait, age + wait))
            events["delivery" if delivered else "loss"].append(curve[-1])
        time += step.duration
    axes.plot(*np.transpose([*curve, (0.0, age_now)]), color="#333333", linewidth=1.5)
    handles: list = [Patch(label="wait", **_WAIT)]
    for name, (marker, colour) in _MARKERS.items():
        points = np.reshape(events[name], (-1, 2)).T
        handles += axes.plot(*points, marker, color=colour, label=name, clip_on=False)
    if condition_name and steps:
        now = steps[-1][1]
        handles.append(Patch(label=f"{condition_name}: now {now:.0f}", color=_colour_of(now)))
    axes.set(xlabel="time (now is 0)", ylabel="age", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles=handles, loc="upper center", ncols=8, columnspacing=1, frameon=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def _colour_of(condition: int) -> tuple[float, float, float, float]:
    return colormaps["Set2"](int(condition) % 8)
