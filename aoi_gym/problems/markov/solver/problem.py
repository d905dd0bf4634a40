"""A Markov scenario on a finite grid of ages, with finitely many round trips."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aoi_gym.numerics.atoms import Atoms
from aoi_gym.numerics.types import Array
from aoi_gym.problems.independent.scales import scales_of
from aoi_gym.problems.markov.scales import markov_scales_of
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.problems.markov.solver.age_grid import AgeGrid, first_grid, shortest_trip
from aoi_gym.problems.packets import Packet, packet_of
from aoi_gym.problems.scales import Scales

_COARSEST_CELLS = 12  # of a round trip's quadrature rule
_COARSEST_GAPS = 3  # trial gaps per doubling; they only have to bracket the best gaps
_LONGEST_GAP = 0.8  # of max_wait: where any long wait is optimal, the oracle's stays inside the action space
_INSTANT = 1e-6  # of the scenario's shortest time; replaces a zero round trip, so that time advances
_LEAST_SIZE = 1e-5  # of the penalty's rise: an average nearer zero is held to an absolute tolerance


@dataclass(frozen=True)
class FiniteProblem:
    """Each step up in `level` doubles the round trips and the gaps that are tried."""

    scenario: MarkovScenario
    grid: AgeGrid
    scales: Scales
    longest_gap: float
    penalty_unit: float  # the penalty scale of the state with the shortest round trip
    level: int
    packets: tuple[Packet, ...]

    @classmethod
    def coarsest(cls, scenario: MarkovScenario, pacing: float = 0.0) -> "FiniteProblem":
        """`pacing` is the least gap after a loss, if a rule fixes one."""
        scales = markov_scales_of(scenario)
        quickest = min((s for s in scenario.states if s.mean_round_trip), key=lambda s: s.mean_round_trip)
        unit = scales_of(scenario.lossless(quickest)).penalty
        grid = first_grid(scenario, scales, unit, pacing)
        return cls(scenario, grid, scales, _LONGEST_GAP * scales.max_wait, unit, 0, ()).at_level(0)

    def for_pacing(self, pacing: float) -> "FiniteProblem":
        """A copy with the initial age grid for this minimum gap after a loss."""
        return dataclasses.replace(
            self, grid=first_grid(self.scenario, self.scales, self.penalty_unit, pacing)
        )

    def at_level(self, level: int) -> "FiniteProblem":
        scenario, packets = self.scenario, []
        for state in scenario.states:
            packet = packet_of(state, scenario.penalty, _COARSEST_CELLS << level, self.longest_gap)
            if scenario.chain.move_rate and not state.mean_round_trip:
                instant = _INSTANT * min(shortest_trip(scenario), 1 / scenario.chain.move_rate)
                packet = packet._replace(round_trip=Atoms.point(instant))
            packets.append(packet)
        return dataclasses.replace(self, level=level, packets=tuple(packets))

    def size(self, average_penalty: float) -> float:
        """What tolerances are relative to."""
        return max(abs(average_penalty), _LEAST_SIZE * self.penalty_unit)

    @cached_property
    def trial_gaps(self) -> Array:
        trips = [packet.round_trip.values @ packet.round_trip.weights for packet in self.packets]
        shortest = min(trip for trip in trips if trip) / (8 << self.level)
        count = math.ceil((_COARSEST_GAPS << self.level) * math.log2(self.longest_gap / shortest))
        return np.append(0.0, np.geomspace(shortest, self.longest_gap, count))

    @cached_property
    def _jumps(self) -> Atoms:
        jumps = self.scenario.penalty.jumps(self.grid.ages[-1])
        return jumps.select(jumps.values <= self.grid.ages[-1])

    def smooth_area(self, age: Array) -> Array:
        """P(age) without the jumps inside the grid. Values are stored minus this, so they grow like p."""
        area = self.scenario.penalty.integral(age)
        if len(self._jumps.values):
            return area - self._jumps.shortfall(np.minimum(age, self.grid.ages[-1]))
        return area

    def rise_past_grid(self, age: Array) -> Array:
        penalty, oldest = self.scenario.penalty, self.grid.ages[-1]
        rise, is_past = np.zeros_like(age), age > oldest
        if is_past.any():
            rise[is_past] = penalty(age[is_past]) - penalty(oldest)
        return rise

    @cached_property
    def delivery_costs_on_grid(self) -> Array:
        return self.delivery_costs(self.grid.ages)

    def delivery_costs(self, ages: Array) -> Array:
        """E[P(age + Y) − P(Y)] − smooth_area(age), by age and state. Jumps use Y's exact distribution."""
        penalty, jumps, ages = self.scenario.penalty, self._jumps, np.append(0.0, ages)[:, None]
        costs = []
        for state, packet in zip(self.scenario.states, self.packets, strict=True):
            arrivals = ages + packet.forward.values
            smooth = penalty.integral(arrivals) - jumps.shortfall(arrivals) - self.smooth_area(ages)
            cost = smooth @ packet.forward.weights
            if len(jumps.values):
                slack = np.maximum(jumps.values - ages - state.forward.lower, 0)
                in_time = state.forward.excess_shortfall(slack.ravel()).reshape(slack.shape)
                cost += (ages + in_time - in_time[0]) @ jumps.weights
            costs.append(cost[1:] - cost[0])
        return np.column_stack(costs)
