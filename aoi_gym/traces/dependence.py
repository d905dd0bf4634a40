"""Test a log for bursts of slow or lost probes."""

from dataclasses import dataclass

import numpy as np
import scipy

from aoi_gym.numerics.types import Array, Flags, Indices
from aoi_gym.traces.trace import Trace

_LAGS = (1, 2, 4, 8)  # doubling, so that few tests cover both short and long bursts
_FALSE_ALARMS = 0.002  # the false-positive rate of all the tests together
_LEAST_CORRELATION = 0.05  # a long log makes even a harmless correlation significant
_SPARSE = 2  # a log is sparse if its probes are more than this many round trips apart


@dataclass(frozen=True)
class Dependence:
    """What one probe tells of the next.

    Attributes:
        delay_correlation: Between one round trip and the next; None if they are all the same.
        loss_after_loss: The share of losses that are followed by another; None without losses.
        slow_probes_cluster: Whether slow probes come closer together than chance allows.
        losses_cluster: The same for lost probes.
    """

    delay_correlation: float | None
    loss_after_loss: float | None
    slow_probes_cluster: bool
    losses_cluster: bool

    @property
    def is_found(self) -> bool:
        return self.slow_probes_cluster or self.losses_cluster


def dependence_of(trace: Trace) -> Dependence:
    """Test whether the losses cluster, and the slowest half, quarter and so on of the round trips.

    The small shares catch a single burst in a long log. The tests count neighbouring events, since that
    count has an exact null distribution however heavy the tail, and a correlation does not.
    """
    delays, lost = trace.round_trips, trace.lost
    shares = 0.5 ** np.arange(1, max(np.log2(len(delays)) - 1, 2))
    levels = np.unique(np.quantile(delays, 1 - shares, method="lower"))
    chance = _FALSE_ALARMS / ((len(levels) + 1) * len(_LAGS))
    return Dependence(
        delay_correlation=_lag_one_correlation(delays),
        loss_after_loss=float(np.roll(lost, -1)[lost].mean()) if lost.any() else None,
        slow_probes_cluster=any(_clusters(delays > level, chance) for level in levels),
        losses_cluster=_clusters(lost, chance),
    )


def is_sparse(trace: Trace) -> bool:
    return bool(trace.duration / len(trace) > _SPARSE * np.median(trace.round_trips))


def _lag_one_correlation(delays: Array) -> float | None:
    if len(delays) < 3 or not (np.ptp(delays[1:]) and np.ptp(delays[:-1])):
        return None
    return float(np.corrcoef(delays[1:], delays[:-1])[0, 1])


def _clusters(events: Flags, chance: float) -> bool:
    size, count = len(events), int(events.sum())
    if not 1 < count < size:
        return False
    share = count / size
    for lag in (lag for lag in _LAGS if lag < size / 2):
        pairs = int((events & np.roll(events, lag)).sum())
        if (pairs / count - share) / (1 - share) > _LEAST_CORRELATION:
            # In a random order on a circle, the number of neighbouring events is hypergeometric.
            as_many = np.arange(min(pairs, count - 1), count)
            ways = _log_choose(count, as_many) + _log_choose(size - count - 1, count - 1 - as_many)
            if scipy.special.logsumexp(ways) - _log_choose(size - 1, count - 1) < np.log(chance):
                return True
    return False


def _log_choose(total: int, chosen: Indices | int) -> Array:
    return (
        scipy.special.gammaln(total + 1)
        - scipy.special.gammaln(chosen + 1)
        - scipy.special.gammaln(total - chosen + 1)
    )
