"""Panels that show a policy's waits beside the oracle's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoi_gym.agents.base import task_of
from aoi_gym.agents.thresholds import Oracle
from aoi_gym.plots import style
from aoi_gym.problems.columns import ACK, AGE, stacked
from aoi_gym.problems.optimum import Feedbacks
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.solving import optimum_of

_N_ENVS, _STEPS = 1000, 50  # enough to meet a state that one packet in a thousand does
_POINTS = 20  # of a curve
_TRIMMED = 0.02  # of the ages, at each end


def figure_with_panels(
    feedbacks: Sequence[Feedbacks], n_first: int, extra_height: float
) -> tuple[Figure, list[Axes], dict[str, Axes]]:
    """A figure, its first `n_first` panels, and a panel for each title among the feedbacks."""
    titles = list(dict.fromkeys(each.title for each in feedbacks))
    count = n_first + len(titles)
    columns = 2 if count in (2, 4) else 3
    rows = -(-count // columns)
    figure = style.new_figure(11, 2.9 * rows + extra_height, rows, columns)
    for unused in figure.axes[count:]:
        unused.remove()
    return figure, figure.axes[:n_first], dict(zip(titles, figure.axes[n_first:], strict=True))


def typical_feedbacks(scenario: BaseScenario) -> list[Feedbacks]:
    """Only those that occur: at other ages a policy's wait was never learned, and does not matter."""
    if chosen := optimum_of(scenario).feedbacks_to_draw():
        return chosen
    dynamics, oracle, rng = task_of(scenario).dynamics, Oracle(scenario), np.random.default_rng(0)
    state, batches, conditions = dynamics.start(rng, _N_ENVS), [], []
    for _ in range(_STEPS):
        batches.append(stacked(*dynamics.observe(state)))
        conditions.append(dynamics.condition(state))
        dynamics.advance(state, oracle.wait(batches[-1]), rng)
    seen, met, found = np.vstack(batches), np.concatenate(conditions).astype(int), []
    for condition in np.unique(met):
        title = f"Wait in {dynamics.condition_name} {condition}" if dynamics.condition_name else "Policy"
        for is_ack in (True, False):
            if len(rows := seen[(met == condition) & (seen[:, ACK] == is_ack)]):
                cut = int(_TRIMMED * len(rows))
                rows = rows[rows[:, AGE].argsort()][cut : len(rows) - cut]
                groups = np.array_split(rows, min(_POINTS, len(rows)))
                found.append(Feedbacks(title, is_ack, np.array([np.median(each, axis=0) for each in groups])))
    return found


def finish_panels(panels: dict[str, Axes], scenario: BaseScenario, feedbacks: Sequence[Feedbacks]) -> None:
    """Add the oracle, and name each curve's feedback."""
    oracle = Oracle(scenario)
    for each in feedbacks:
        # Where it mixes two policies, the shorter wait: one draw for each point would be a zigzag.
        x, y = each.curve(np.min([oracle.wait(each.observations) for _ in range(64)], axis=0))
        panels[each.title].plot(x, y, marker="o", markersize=3, markevery=[0, -1], **style.OPTIMUM)
        panels[each.title].set(title=each.title, xlabel=each.axis_labels[0], ylabel=each.axis_labels[1])
        if each.read is None:
            place: dict[str, Any] = {
                "xytext": (0, 7),
                "textcoords": "offset points",
                "ha": "center",
                "fontsize": 9,
            }
            panels[each.title].annotate(
                "ACK" if each.is_ack else "NACK", (x[len(x) // 3], y[len(y) // 3]), **place
            )
    # On one scale, or a wait of nearly zero would look large.
    top = 1.15 * max(*(axes.dataLim.y1 for axes in panels.values()), scenario.mean_round_trip / 2)
    for axes in panels.values():
        axes.set_ylim(-0.04 * top, top)
