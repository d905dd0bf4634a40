"""One run's figure: the learning curve, and the learned wait against the oracle's."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from aoi_gym.agents.base import Agent
from aoi_gym.agents.saving import load
from aoi_gym.plots import policy, style
from aoi_gym.problems.catalogue import AnyScenario
from aoi_gym.problems.independent.optimum import solution_of
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.scoring import comparison
from aoi_gym.train import folder

LEAST_GAP = 1e-5  # a log axis cannot show zero


def draw_run(run_dir: Path, scenario: AnyScenario, label: str) -> Path:
    agent = load(run_dir)
    if isinstance(scenario, MarkovScenario):
        figure, (left,), panels = policy.figure_with_states(scenario, 1, 0.5)
        feedbacks = policy.typical_feedbacks(scenario)
        for each in feedbacks:
            colour, waits = style.BLUE if each.is_ack else style.ORANGE, agent.wait(each.observations)
            panels[each.link_state].plot(
                each.ages, waits, "o-", color=colour, markersize=3, markevery=[0, -1]
            )
        policy.finish_states(panels, scenario, feedbacks)
        panels[0].plot([], [], label="oracle", **style.OPTIMUM)
        panels[0].plot([], [], color=style.BLUE, label="learned, after an ACK")
        panels[0].plot([], [], color=style.ORANGE, label="learned, after a NACK")
        panels[0].legend(frameon=False)
    else:
        figure = style.new_figure(9.5, 3.4, columns=2)
        left, right = figure.axes
        _draw_policy(right, agent, scenario)
    curve = folder.read_curve(run_dir)
    left.semilogy(
        curve["step"] / 1000, 100 * np.maximum(curve["gap"], LEAST_GAP), color=style.BLUE, label=label
    )
    mark_zero_wait(left, scenario)
    left.set(xlabel="steps (thousands)", title="Learning curve")
    left.set_ylabel(f"gap to the {'bound' if agent.layout.hides_state else 'optimum'} (%)")
    left.yaxis.set_major_formatter("{x:g}")
    left.yaxis.set_minor_formatter(LogFormatter())
    low, high = (100 * np.maximum(curve["gap"] + sign * curve["gap_error"], LEAST_GAP) for sign in (-1, 1))
    left.fill_between(curve["step"] / 1000, low, high, color=style.BLUE, alpha=0.2, linewidth=0)
    left.legend(frameon=False)
    figure.savefig(path := run_dir / folder.FIGURE)
    return path


def _draw_policy(axes: Axes, agent: Agent, scenario: Scenario) -> None:
    threshold, ages = solution_of(scenario).threshold, plotted_ages(scenario)
    axes.plot(ages, np.maximum(threshold - ages, 0), "--", color=style.BLACK, label="oracle, after an ACK")
    axes.plot(
        ages, waits_at(agent, scenario, ages, ack=True), color=style.BLUE, label="learned, after an ACK"
    )
    # A NACK follows a sample, so it finds the age past the threshold, where the oracle does not wait.
    late = ages[ages >= threshold]
    axes.plot(
        late, waits_at(agent, scenario, late, ack=False), color=style.ORANGE, label="learned, after a NACK"
    )
    axes.set(xlabel="age when the feedback arrives", ylabel="wait", title="Policy")
    axes.legend(frameon=False)


def mark_zero_wait(axes: Axes, scenario: AnyScenario) -> None:
    if 0 < (gap := comparison.zero_wait_row(scenario)["gap"]) < np.inf:
        axes.axhline(100 * gap, color=style.GREY, linestyle=":", label="zero-wait")


def plotted_ages(scenario: Scenario) -> np.ndarray:
    end = 2 * max(solution_of(scenario).threshold_max, scenario.mean_round_trip)
    return np.linspace(scenario.forward.lower + scenario.backward.lower, end, 200)


def waits_at(agent: Agent, scenario: Scenario, ages: np.ndarray, ack: bool) -> np.ndarray:
    """The agent's waits, with a backward delay that is typical for each age."""
    share = scenario.backward.average / scenario.mean_round_trip
    backward = np.minimum(share * ages, scenario.backward.average)
    return agent.wait(np.column_stack([ages, backward, np.full_like(ages, ack)]))
