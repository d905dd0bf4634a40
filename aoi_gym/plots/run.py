"""One run's figure: the learning curve, and the learned wait against the oracle's."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from aoi_gym.agents import comparison
from aoi_gym.agents.saving import load
from aoi_gym.model.scenario import Scenario
from aoi_gym.plots import style
from aoi_gym.solver.advantage import solution_of
from aoi_gym.train import folder

LEAST_GAP = 1e-5  # a log axis cannot show zero


def draw_run(run_dir: Path, scenario: Scenario, label: str) -> Path:
    figure = style.new_figure(9.5, 3.4, columns=2)
    left, right = figure.axes
    curve = folder.read_curve(run_dir)
    left.semilogy(
        curve["step"] / 1000, 100 * np.maximum(curve["gap"], LEAST_GAP), color=style.BLUE, label=label
    )
    mark_zero_wait(left, scenario)
    left.set(xlabel="steps (thousands)", ylabel="gap to the optimum (%)", title="Learning curve")
    left.yaxis.set_major_formatter("{x:g}")
    left.legend(frameon=False)

    agent, optimum = load(run_dir), solution_of(scenario)
    ages = plotted_ages(scenario)
    right.plot(
        ages, np.maximum(optimum.threshold - ages, 0), "--", color=style.BLACK, label="oracle, after an ACK"
    )
    right.plot(
        ages, waits_at(agent, scenario, ages, ack=True), color=style.BLUE, label="learned, after an ACK"
    )
    # A NACK follows a sample, so it finds the age past the threshold, where the oracle does not wait.
    late = ages[ages >= optimum.threshold]
    right.plot(
        late, waits_at(agent, scenario, late, ack=False), color=style.ORANGE, label="learned, after a NACK"
    )
    right.set(xlabel="age when the feedback arrives", ylabel="wait", title="Policy")
    right.legend(frameon=False)
    figure.savefig(path := run_dir / folder.FIGURE)
    return path


def mark_zero_wait(axes: Axes, scenario: Scenario) -> None:
    if 0 < (gap := comparison.exact_row("zero-wait", scenario, 0.0)["gap"]) < np.inf:
        axes.axhline(100 * gap, color=style.GREY, linestyle=":", label="zero-wait")


def plotted_ages(scenario: Scenario) -> np.ndarray:
    end = 2 * max(solution_of(scenario).threshold_max, scenario.mean_round_trip)
    return np.linspace(scenario.forward.lower + scenario.backward.lower, end, 200)


def waits_at(agent: Any, scenario: Scenario, ages: np.ndarray, ack: bool) -> np.ndarray:
    """The agent's waits, with a backward delay that is typical for each age."""
    share = scenario.backward.average / scenario.mean_round_trip
    backward = np.minimum(share * ages, scenario.backward.average)
    return agent.wait(np.column_stack([ages, backward, np.full_like(ages, ack)]))
