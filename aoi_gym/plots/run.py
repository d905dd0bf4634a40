"""One run's figure: the learning curve, and the learned wait against the oracle's."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from aoi_gym.agents.saving import load
from aoi_gym.plots import policy, style
from aoi_gym.problems.optimum import AccuracyWarning
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.scoring import comparison
from aoi_gym.train import folder

LEAST_GAP = 1e-5  # a log axis cannot show zero


def draw_run(run_dir: Path, scenario: BaseScenario, label: str) -> Path:
    agent = load(run_dir)
    feedbacks = policy.typical_feedbacks(scenario)
    figure, (left,), panels = policy.figure_with_panels(feedbacks, 1, 0.7)
    for each in feedbacks:
        colour = style.BLUE if each.is_ack else style.ORANGE
        pen: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 3, "markevery": [0, -1]}
        panels[each.title].plot(*each.curve(agent.wait(each.observations)), **pen)
    policy.finish_panels(panels, scenario, feedbacks)
    first = panels[feedbacks[0].title]
    first.plot([], [], label="oracle", **style.OPTIMUM)
    first.plot([], [], color=style.BLUE, label="learned, after an ACK")
    if not all(each.is_ack for each in feedbacks):
        first.plot([], [], color=style.ORANGE, label="learned, after a NACK")
    first.legend(frameon=False)
    curve = folder.read_curve(run_dir)
    left.semilogy(
        curve["step"] / 1000, 100 * np.maximum(curve["gap"], LEAST_GAP), color=style.BLUE, label=label
    )
    mark_baselines(left, scenario)
    left.set(xlabel="steps (thousands)", title="Learning curve")
    left.set_ylabel(f"gap to the {'bound' if agent.columns.hides_state else 'optimum'} (%)")
    left.yaxis.set_major_formatter("{x:g}")
    left.yaxis.set_minor_formatter(LogFormatter())
    low, high = (
        100 * np.maximum(curve["gap"] + sign * np.nan_to_num(curve["gap_error"], posinf=0), LEAST_GAP)
        for sign in (-1, 1)
    )
    left.fill_between(curve["step"] / 1000, low, high, color=style.BLUE, alpha=0.2, linewidth=0)
    left.legend(frameon=False)
    figure.savefig(path := run_dir / folder.FIGURE)
    return path


def mark_baselines(axes: Axes, scenario: BaseScenario) -> None:
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # a line needs few digits
        rows = comparison.zero_wait_row(scenario), comparison.spacing_row(scenario)
    for row, dashes in zip(rows, (":", "-."), strict=True):
        if 0 < row["gap"] < np.inf and not row["breaks_rate_limit"]:
            level = 100 * max(row["gap"], LEAST_GAP)
            axes.axhline(level, color=style.GREY, linestyle=dashes, linewidth=1, label=row["policy"])
