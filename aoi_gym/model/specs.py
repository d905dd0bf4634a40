"""Delays and penalties to and from the plain dicts that fit JSON and TOML."""

import dataclasses
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from aoi_gym.model import (
    continuous_delays,
    count_delays,
    discrete_delays,
    estimation_penalties,
    formula_penalties,
    pareto_weibull,
)
from aoi_gym.model.checks import one_of
from aoi_gym.model.custom_penalty import CustomPenalty
from aoi_gym.model.delay import Delay
from aoi_gym.model.mixture import Mixture
from aoi_gym.model.penalty import Penalty
from aoi_gym.model.scipy_delays import ScipyDistribution, from_scipy, is_scipy_distribution
from aoi_gym.model.spec_text import DELAY_FORMS, PENALTY_FORMS, read_spec
from aoi_gym.model.types import Array
from aoi_gym.model.user_function import AgeFunction

Spec = dict[str, Any]  # as JSON and TOML hold it
DelayLike = Delay | float | Sequence[float] | Array | str | Mapping[str, object] | ScipyDistribution
PenaltyLike = Penalty | str | Mapping[str, object] | AgeFunction

DELAYS: tuple[type[Delay], ...] = (
    discrete_delays.Constant,
    discrete_delays.Discrete,
    discrete_delays.Empirical,
    continuous_delays.Uniform,
    continuous_delays.Exponential,
    continuous_delays.Gamma,
    continuous_delays.Lomax,
    pareto_weibull.Pareto,
    pareto_weibull.Weibull,
    continuous_delays.LogNormal,
    count_delays.Geometric,
    Mixture,
)
PENALTIES: tuple[type[Penalty], ...] = (
    formula_penalties.Linear,
    formula_penalties.Power,
    formula_penalties.Exponential,
    formula_penalties.Log,
    formula_penalties.Staircase,
    formula_penalties.Deadline,
    estimation_penalties.OrnsteinUhlenbeck,
    estimation_penalties.Kalman,
    formula_penalties.Information,
)

Part = TypeVar("Part", Delay, Penalty)


def as_delay(given: DelayLike) -> Delay:
    """A number is a constant, a list is samples, and a string is a short form such as `lognormal:2.3`."""
    if isinstance(given, str):
        given = read_spec(given, _by_kind(DELAYS), DELAY_FORMS)
    if isinstance(given, Delay):
        return given
    if isinstance(given, Mapping):
        return _build(DELAYS, dict(given))
    if is_scipy_distribution(given):
        return from_scipy(given)
    if isinstance(given, numbers.Real):
        return _build(DELAYS, {"kind": "constant", "value": given})
    if isinstance(given, Sequence) or hasattr(given, "__array__"):
        return _build(DELAYS, {"kind": "empirical", "samples": given})
    raise ValueError(
        "expected a number, a list of samples, a dict such as {'kind': 'exponential', 'mean': 1} "
        f"or a SciPy distribution, got {given!r}"
    )


def as_penalty(given: PenaltyLike, typical_age: float) -> Penalty:
    """A string is a short form such as `power:2`. A callable is tabulated around `typical_age`."""
    if isinstance(given, str) and isinstance(
        spec := read_spec(given, _by_kind(PENALTIES), PENALTY_FORMS), dict
    ):
        given = spec
    if isinstance(given, CustomPenalty):
        given = given.function
    if isinstance(given, Penalty):
        return given
    if isinstance(given, Mapping):
        return _build(PENALTIES, dict(given))
    if callable(given):
        return CustomPenalty(given, typical_age)
    raise ValueError(f"expected a kind such as {PENALTY_FORMS}, or in Python a callable, got {given!r}")


def to_spec(part: Delay | Penalty) -> Spec:
    if type(part) not in DELAYS + PENALTIES:
        raise ValueError(f"a {part.kind} delay or penalty has no dict form: use one of the built-in kinds")
    spec = {field.name: _plain(getattr(part, field.name)) for field in dataclasses.fields(part)}
    shift = spec.pop("shift", 0)
    return spec | ({"shift": shift} if shift else {})


def check_keys(cls: type, given: Mapping[str, object], what: str) -> None:
    """Refuse keys that the dataclass does not have, and the absence of those it needs."""
    fields = [field for field in dataclasses.fields(cls) if field.init]
    for key in given:
        one_of(f"{what} key", key, (field.name for field in fields))
    missing = [f.name for f in fields if f.default is dataclasses.MISSING and f.name not in given]
    if missing:
        raise ValueError(f"{what} needs a value for {' and '.join(missing)}")


def _by_kind(classes: Sequence[type[Part]]) -> dict[str, type[Part]]:
    return {cls.kind: cls for cls in classes}


def _build(classes: Sequence[type[Part]], spec: Spec) -> Part:
    kinds = _by_kind(classes)
    if "kind" not in spec:
        raise ValueError(f"the key 'kind' is missing from {list(spec)}: choose from {', '.join(kinds)}")
    cls = kinds[one_of("kind", spec["kind"], kinds)]
    arguments = {key: value for key, value in spec.items() if key != "kind"}
    check_keys(cls, arguments, cls.kind)
    return cls(**arguments)


def _plain(value: object) -> object:
    if isinstance(value, Delay):
        return to_spec(value)
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
