"""The wait in each state of a Markov link, beside the oracle's."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoi_gym.agents.thresholds import Oracle
from aoi_gym.numerics.types import Array
from aoi_gym.plots import style
from aoi_gym.problems.columns import ACK, AGE, BACKWARD, FIRST_STATE, ROUND_TRIP, Layout
from aoi_gym.problems.independent.model import Dynamics
from aoi_gym.problems.markov.link import MarkovLink
from aoi_gym.problems.markov.scenario import MarkovScenario

_COLUMNS = 3
_N_ENVS, _STEPS = 1000, 50  # enough to meet a state that one packet in a thousand does
_QUANTILES = np.linspace(0.02, 0.98, 40)


class Feedbacks(NamedTuple):
    """Observations that the oracle meets in one state after one kind of feedback, by rising age."""

    link_state: int
    is_ack: bool
    observations: np.ndarray

    @property
    def ages(self) -> np.ndarray:
        return self.observations[:, AGE]


def figure_with_states(
    scenario: MarkovScenario, n_first: int, extra_height: float
) -> tuple[Figure, list[Axes], list[Axes]]:
    """A figure, its first `n_first` panels, and a panel for each state."""
    count = n_first + len(scenario.states)
    columns = 2 if count == 4 else _COLUMNS
    rows = -(-count // columns)
    figure = style.new_figure(11, 2.9 * rows + extra_height, rows, columns)
    for unused in figure.axes[count:]:
        unused.remove()
    return figure, figure.axes[:n_first], figure.axes[n_first:]


def typical_feedbacks(scenario: MarkovScenario) -> list[Feedbacks]:
    """Only those that occur: at other ages a policy's wait was never learned, and does not matter."""
    seen = np.vstack(list(_oracle_observations(scenario)))
    found = []
    for link_state in range(len(scenario.states)):
        for is_ack in (True, False):
            rows = seen[(seen[:, FIRST_STATE + link_state] == 1) & (seen[:, ACK] == is_ack)]
            if len(rows):
                typical = np.tile(np.median(rows, axis=0), (len(_QUANTILES), 1))
                ages = typical[:, AGE] = np.quantile(rows[:, AGE], _QUANTILES)
                typical[:, ROUND_TRIP] = ages if is_ack else np.minimum(typical[:, ROUND_TRIP], ages)
                typical[:, BACKWARD] = np.minimum(typical[:, BACKWARD], typical[:, ROUND_TRIP])
                found.append(Feedbacks(link_state, is_ack, typical))
    return found


def finish_states(panels: Sequence[Axes], scenario: MarkovScenario, feedbacks: Sequence[Feedbacks]) -> None:
    """Add the oracle, and name each curve's feedback."""
    oracle = Oracle(scenario)
    for each in feedbacks:
        axes, waits = panels[each.link_state], oracle.wait(each.observations)
        axes.plot(each.ages, waits, marker="o", markersize=3, markevery=[0, -1], **style.OPTIMUM)
        middle = len(waits) // 2
        place = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center", "fontsize": 9}
        axes.annotate("ACK" if each.is_ack else "NACK", (each.ages[middle], waits[middle]), **place)  # type: ignore[arg-type]
    # On one scale, or a wait of nearly zero would look large.
    top = 1.15 * max(*(axes.dataLim.y1 for axes in panels), scenario.mean_round_trip / 2)
    for link_state, axes in enumerate(panels):
        axes.set(title=f"Wait in state {link_state}", xlabel="age when the feedback arrives", ylabel="wait")
        axes.set_ylim(-0.04 * top, top)


def _oracle_observations(scenario: MarkovScenario) -> Iterator[np.ndarray]:
    dynamics, rng = Dynamics[Array](MarkovLink(scenario), scenario.penalty, _N_ENVS), np.random.default_rng(0)
    oracle, layout = Oracle(scenario), Layout.of(scenario)
    dynamics.start(rng)
    for _ in range(_STEPS):
        yield (observations := layout.batch(dynamics.state))
        dynamics.advance(rng, oracle.wait(observations))
