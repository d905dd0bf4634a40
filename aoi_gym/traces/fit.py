"""Fit an i.i.d. scenario to a delay log."""

import numpy as np

from aoi_gym.delays.discrete import Constant, Empirical
from aoi_gym.penalties.formulas import Linear
from aoi_gym.penalties.kinds import PenaltyLike
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.traces.trace import Trace

# A covariance below this share of the variance hardly moves the optimal threshold, and is ignored.
_VARIANCE_TOLERANCE = 0.05


def fit_scenario(
    trace: Trace,
    penalty: PenaltyLike | None = None,
    max_rate: float | None = None,
) -> Scenario:
    """The log's delays and loss as if each probe were independent, in ms. The penalty defaults to the age.

    A scenario draws its two directions independently. If they are correlated in the log, that would lose
    up to half of the round trip's variance, on which the threshold depends. In that case the backward
    delay is fixed at its minimum, and the rest of each round trip goes into the forward delay.
    """
    forward, backward = trace.forward[~trace.lost], trace.backward[~trace.lost]
    is_whole = directions_move_together(trace)
    if is_whole:
        forward = np.round(forward + backward - backward.min(), 9)
    try:
        return Scenario(
            forward=Empirical(forward.tolist()),
            backward=Constant(float(backward.min())) if is_whole else Empirical(backward.tolist()),
            loss=float(trace.lost.mean()),
            penalty=Linear(1.0) if penalty is None else penalty,
            max_rate=max_rate,
        )
    except ValueError as error:
        raise ValueError(f"in the i.i.d. model fitted to the log, {error}") from None


def directions_move_together(trace: Trace) -> bool:
    if_independent = trace.forward[~trace.lost].var() + trace.backward[~trace.lost].var()
    return bool(abs(trace.round_trips.var() - if_independent) > _VARIANCE_TOLERANCE * if_independent)
