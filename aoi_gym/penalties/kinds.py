"""The built-in penalty kinds, and conversion of user input to a `Penalty`."""

from collections.abc import Mapping

from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.custom import AgeFunction, CustomPenalty
from aoi_gym.penalties.estimation import Kalman, OrnsteinUhlenbeck
from aoi_gym.penalties.formulas import Deadline, Exponential, Information, Linear, Log, Power, Staircase
from aoi_gym.specs import Spec, build, read_spec, to_spec

PENALTY_FORMS = 'log, power:2, ou:theta=0.01,sigma=1 or {"kind": "power", "exponent": 2}'

PenaltyLike = Penalty | str | Mapping[str, object] | AgeFunction

PENALTIES: dict[str, type[Penalty]] = {
    cls.kind: cls
    for cls in (Linear, Power, Exponential, Log, Staircase, Deadline, OrnsteinUhlenbeck, Kalman, Information)
}


def as_penalty(given: PenaltyLike, typical_age: float) -> Penalty:
    """A string is a short form such as `power:2`. A callable is tabulated around `typical_age`."""
    if isinstance(given, str) and isinstance(spec := read_spec(given, PENALTIES, PENALTY_FORMS), dict):
        given = spec
    if isinstance(given, CustomPenalty):
        given = given.function
    if isinstance(given, Penalty):
        return given
    if isinstance(given, Mapping):
        return build(PENALTIES, given)
    if callable(given):
        return CustomPenalty(given, typical_age)
    raise ValueError(f"expected a kind such as {PENALTY_FORMS}, or in Python a callable, got {given!r}")


def penalty_spec(penalty: Penalty) -> Spec:
    return to_spec(PENALTIES, penalty)
