"""The built-in delay kinds, and conversion of user input to a `Delay`."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from aoi_gym.checks import labelled
from aoi_gym.delays.base import Delay
from aoi_gym.delays.continuous import Exponential, Gamma, LogNormal, Lomax, Pareto, Uniform, Weibull
from aoi_gym.delays.counts import Geometric
from aoi_gym.delays.discrete import Constant, Discrete, Empirical
from aoi_gym.delays.from_scipy import ScipyDistribution, from_scipy, is_scipy_distribution
from aoi_gym.delays.mixture import MixedDelay
from aoi_gym.numerics.types import Array
from aoi_gym.specs import Spec, build, read_spec, to_spec

DELAY_FORMS = '0.5, [1,2,3], lognormal:2.3, uniform:low=1,high=2 or {"kind": "gamma", "shape": 2, "scale": 1}'

DelayLike = Delay | float | Sequence[float] | Array | str | Mapping[str, object] | ScipyDistribution


@dataclass(frozen=True, init=False)
class Mixture(MixedDelay):
    """A draw from `components[i]`, with probability `weights[i]`; by default all are equally likely.

    A component is a delay in any form that a scenario takes, discrete or continuous.
    """

    kind = "mixture"

    def __init__(
        self, components: Sequence[DelayLike], weights: Sequence[float] | None = None, *, shift: float = 0.0
    ):
        if not isinstance(components, list | tuple) or not components:
            raise ValueError(f"components must be a list of at least one delay, got {components!r}")
        delays = [labelled(f"component {n}", partial(as_delay, given)) for n, given in enumerate(components)]
        super().__init__(delays, weights, shift=shift)


DELAYS: dict[str, type[Delay]] = {
    cls.kind: cls
    for cls in (
        *(Constant, Discrete, Empirical, Uniform, Exponential, Gamma),
        *(Lomax, Pareto, Weibull, LogNormal, Geometric, Mixture),
    )
}


def as_delay(given: DelayLike) -> Delay:
    """A number is a constant, a list is samples, and a string is a short form such as `lognormal:2.3`."""
    if isinstance(given, str):
        given = read_spec(given, DELAYS, DELAY_FORMS)
    if isinstance(given, Delay):
        return given
    if isinstance(given, Mapping):
        return build(DELAYS, given)
    if is_scipy_distribution(given):
        return from_scipy(given)
    if isinstance(given, numbers.Real):
        return build(DELAYS, {"kind": "constant", "value": given})
    if isinstance(given, Sequence) or hasattr(given, "__array__"):
        return build(DELAYS, {"kind": "empirical", "samples": given})
    raise ValueError(
        "expected a number, a list of samples, a dict such as {'kind': 'exponential', 'mean': 1} "
        f"or a SciPy distribution, got {given!r}"
    )


def delay_spec(delay: Delay) -> Spec:
    return to_spec(DELAYS, delay)
