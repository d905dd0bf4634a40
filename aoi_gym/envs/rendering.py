"""The age sawtooth as an image."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from aoi_gym.problems.independent.model import Step

_MARKERS = {"sample": ("o", "#0072B2"), "delivery": ("v", "#009E73"), "loss": ("X", "#D55E00")}
_WAIT: dict[str, Any] = {"color": "#F0C04A", "alpha": 0.4, "linewidth": 0}


def draw_age(steps: Sequence[tuple[Step[float], int | None]], age_now: float) -> np.ndarray:
    """The given steps, ending now, with their waits, samples, deliveries and losses.

    Each comes with the state of a Markov link that its packet met, shown in a strip below, or with None.
    """
    figure = Figure(figsize=(8, 4), dpi=100)
    axes = figure.add_axes((0.09, 0.13, 0.88, 0.76))
    time = -sum(step.wait + step.forward + step.backward for step, _ in steps)
    curve: list[tuple[float, float]] = []
    events: dict[str, list[tuple[float, float]]] = {name: [] for name in _MARKERS}
    for (age, wait, forward, backward, delivered), link_state in steps:
        if link_state is not None:
            end = time + wait + forward + backward
            axes.axvspan(time, end, 0, 0.04, color=_state_colour(link_state), linewidth=0, zorder=1.5)
        arrival = (time + wait + forward, age + wait + forward)
        if wait:
            axes.axvspan(time, time + wait, **_WAIT)
        curve += [(time, age), arrival, (arrival[0], forward) if delivered else arrival]
        events["sample"].append((time + wait, age + wait))
        events["delivery" if delivered else "loss"].append(curve[-1])
        time += wait + forward + backward
    axes.plot(*np.transpose([*curve, (0.0, age_now)]), color="#333333", linewidth=1.5)
    handles: list = [Patch(label="wait", **_WAIT)]
    for name, (marker, colour) in _MARKERS.items():
        points = np.reshape(events[name], (-1, 2)).T
        handles += axes.plot(*points, marker, color=colour, label=name, clip_on=False)
    for link_state in sorted({state for _, state in steps if state is not None}):
        handles.append(Patch(label=f"state {link_state}", color=_state_colour(link_state)))
    axes.set(xlabel="time (now is 0)", ylabel="age", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles=handles, loc="upper center", ncols=8, columnspacing=1, frameon=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def _state_colour(link_state: int) -> tuple[float, float, float, float]:
    return colormaps["Set2"](int(link_state) % 8)
