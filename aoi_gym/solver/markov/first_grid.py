"""The coarse grid of ages that refinement starts from."""

import math

import numpy as np

from aoi_gym.model.atoms import Atoms
from aoi_gym.model.delay import Delay
from aoi_gym.model.markov import MarkovScenario
from aoi_gym.model.scales import Scales
from aoi_gym.model.types import Array
from aoi_gym.solver.compression import pairwise_sums
from aoi_gym.solver.markov.age_grid import AgeGrid

# The grid ends this many octaves past the scenario's times: the more only if delays reach that far. What the
# extrapolation beyond it misses falls in proportion, and rounding in P(age) grows with the square.
_FAR_OCTAVES = (10, 20)
_MOST_KINKS = 96  # refinement finds any others, at the price of more rounds
_FAINTEST_KINK = 1e-5  # as a share of the penalty's jumps
_E_FOLDINGS = 16  # of an exponential penalty, after which values are in proportion to it
_MOST_PIECES = 32  # of a cell; enough for an exponential, while the foot of a sigmoid would ask for hundreds
_LARGEST_AREA = 1e150  # leaves room for a long round trip before overflow


def first_grid(scenario: MarkovScenario, scales: Scales, penalty_unit: float, pacing: float) -> AgeGrid:
    penalty, bulk_end = scenario.penalty, max(scales.max_wait, scenario.time_to_delivery().max(), pacing)
    first = shortest_trip(scenario) / 4
    bulk = np.geomspace(first, bulk_end, 2 + math.ceil(2 * math.log2(bulk_end / first)))
    reach = max(d.expect(penalty.integral).reach for s in scenario.states for d in (s.forward, s.backward))
    octaves = np.clip(math.ceil(math.log2(reach / bulk_end)), *_FAR_OCTAVES)
    ages = np.concatenate([[0], bulk, bulk_end * 2.0 ** np.arange(1, octaves + 1)])
    if rate := penalty.growth_rate:
        ages = np.unique(np.minimum(ages, 2 * max(scales.time, pacing) + _E_FOLDINGS / rate))
    ages = ages[np.abs(penalty.integral(ages)) < _LARGEST_AREA]
    kinks = _kinks(scenario, ages[-1], pacing)
    is_clear = np.abs(ages[:, None] - kinks).min(axis=1, initial=np.inf) > 1e-3 * ages
    ages = np.union1d(np.append(ages[is_clear], ages[-1]), kinks)
    grid = AgeGrid(ages, np.isin(ages, kinks))
    # A cubic follows a steep penalty only while it about doubles.
    beyond = np.maximum(ages, scenario.mean_round_trip)
    smooth = penalty(beyond) - penalty.jumps(ages[-1]).mass_up_to(beyond)
    height = smooth - smooth[0] + max(abs(smooth[0]), penalty_unit)
    return grid.split(np.clip(np.ceil(np.diff(np.log2(height)) - 0.1), 1, _MOST_PIECES).astype(np.intp))


def shortest_trip(scenario: MarkovScenario) -> float:
    return min(state.mean_round_trip for state in scenario.states if state.mean_round_trip)


def _kinks(scenario: MarkovScenario, oldest: float, pacing: float) -> Array:
    """The sending ages from which a delivery, perhaps after retries, can fall exactly on a jump."""
    jumps = _heaviest(scenario.penalty.jumps(oldest))
    if not len(jumps.values):
        return np.empty(0)
    forwards, retries = [], []
    for state in scenario.states:
        forward = _corners(state.forward)
        forwards.append(Atoms(-forward.values, (1 - state.loss) * forward.weights))
        trips, weights = pairwise_sums(_point_masses(state.forward), _point_masses(state.backward))
        retries.append(Atoms(-np.maximum(trips, pacing), state.loss * weights))
        if pacing > state.forward.lower + state.backward.lower:
            retries.append(Atoms.point(-pacing, state.loss))

    def earlier(ages: Atoms, steps: list[Atoms]) -> Atoms:
        values, weights = pairwise_sums(ages, Atoms(*map(np.concatenate, zip(*steps, strict=True))))
        keep = (values > 1e-9 * jumps.values[0]) & (values < oldest) & (weights > _FAINTEST_KINK)
        return _heaviest(Atoms.merged(values[keep], weights[keep]))

    found = [earlier(Atoms(jumps.values, jumps.weights / jumps.weights.sum()), forwards)]
    while len(found[-1].values) and len(found) < _MOST_KINKS:
        found.append(earlier(found[-1], retries))
    kinks = _heaviest(Atoms.merged(*map(np.concatenate, zip(*found, strict=True)))).values
    return kinks[np.diff(kinks, prepend=0) > 1e-9 * kinks]


def _corners(delay: Delay) -> Atoms:
    """Where a delay's distribution function is not smooth."""
    atoms, ends = _point_masses(delay), [end for end in (delay.lower, delay.upper) if math.isfinite(end)]
    spread = 0.0 if delay.is_discrete else 0.5
    return Atoms.merged(np.append(atoms.values, ends), np.append(atoms.weights, [spread] * len(ends)))


def _point_masses(delay: Delay) -> Atoms:
    return _heaviest(delay.point_masses.shifted(delay.lower))


def _heaviest(atoms: Atoms) -> Atoms:
    return atoms.select(np.sort(np.argsort(-atoms.weights, kind="stable")[:_MOST_KINKS]))
