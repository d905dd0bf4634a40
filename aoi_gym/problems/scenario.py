"""What the scenarios of every kind share: a penalty, a plain form, and a way to compare them."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from aoi_gym.checks import finite, labelled, store, whole
from aoi_gym.delays.base import Delay
from aoi_gym.delays.kinds import DelayLike, as_delay, delay_spec
from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.kinds import PenaltyLike, as_penalty, penalty_spec
from aoi_gym.problems.registry import ENTRIES
from aoi_gym.specs import Spec, check_keys


class BaseScenario(ABC):
    """A subclass is a frozen dataclass whose fields are the keys of its files."""

    kind: ClassVar[str]  # its name in the registry
    _format_version: ClassVar[int] = 1
    _label: ClassVar[str] = "scenario"  # in errors
    penalty: Penalty
    max_rate: float | None = None

    @property
    @abstractmethod
    def mean_round_trip(self) -> float: ...

    @property
    def env_id(self) -> str:
        """Of the plain environment for this kind of problem."""
        return ENTRIES[self.kind].env_id

    @property
    def shaped_env_id(self) -> str:
        """Of the same with the learning aids."""
        return ENTRIES[self.kind].shaped_id

    def replace(self, **fields: object) -> Self:
        """A copy with some fields changed."""
        return self.from_dict(fields_of(self) | fields) if fields else self

    def to_dict(self) -> Spec:
        """The plain form, as in a scenario file. Callables and SciPy distributions have none."""
        return {"version": self._format_version, **_plain(self)}

    @classmethod
    def from_dict(cls, fields: Mapping[str, object]) -> Self:
        """The reverse of `to_dict`. It also takes shorthand."""
        given, newest = dict(fields), cls._format_version
        if (version := whole("version", given.pop("version", newest), 1)) > newest:
            raise ValueError(
                f"the scenario has format version {version!r}, not {newest}: upgrade aoi-gym, "
                "or leave the version out if you changed the kind of scenario by hand"
            )
        check_keys(cls, given, cls._label)
        return cls(**given)

    def _links(self) -> Sequence[Any]:
        """What packets can meet: objects with a `forward` and a `backward` delay and a `loss`."""
        return [self] if hasattr(self, "forward") else []

    def _with_links(self, links: Sequence[Any]) -> Self:
        """An unchecked copy on other links, each a changed copy of one of `_links`."""
        return links[0]

    def _delays_and_numbers(self) -> tuple[list[Delay], list[float]]:
        """All that it is made of, but for the penalty."""
        parts = [part for part in fields_of(self).values() if part is not self.penalty]
        delays = [part for part in parts if isinstance(part, Delay)]
        return delays, [part or 0 for part in parts if not isinstance(part, Delay)]


class OneLinkScenario(BaseScenario):
    """Every packet draws its delays and its loss from the same distributions."""

    forward: Delay
    backward: Delay
    loss: float

    @property
    def mean_round_trip(self) -> float:
        return self.forward.average + self.backward.average

    @classmethod
    def from_dict(cls, fields: Mapping[str, object]) -> Self:
        return super().from_dict({"backward": 0.0, "loss": 0.0, **fields})

    def _store_link(self, forward: DelayLike, backward: DelayLike, loss: float) -> None:
        if not 0 <= finite("loss", loss) < 1:
            raise ValueError(f"loss is a probability and must lie in [0, 1), got {loss!r}")
        store(self, loss=float(loss), forward=labelled("forward delay", lambda: finite_delay(forward)))
        store(self, backward=labelled("backward delay", lambda: finite_delay(backward)))

    def _store_penalty(self, penalty: PenaltyLike | None, typical_age: float) -> None:
        if penalty is None:  # it has a default only because it follows two arguments that do
            raise ValueError("scenario needs a value for penalty, such as 'linear' for the age itself")
        store(self, penalty=labelled("penalty", lambda: as_penalty(penalty, typical_age)))


def fingerprint(scenario: BaseScenario) -> list[str]:
    """Tells apart scenarios that have no dict form, by how they behave. Run folders store its digest."""
    rng, ages = np.random.default_rng(0), (scenario.mean_round_trip or 1.0) * 2.0 ** np.arange(-4, 5)
    delays, numbers = scenario._delays_and_numbers()
    behaviour = np.concatenate(
        [*(delay.sample(rng, 16) for delay in delays), scenario.penalty(ages), numbers]
    )
    return [f"{number:.6g}" for number in behaviour]


def are_alike(one: BaseScenario, other: BaseScenario) -> bool:
    """Unlike `==`, it also holds for two copies of a callable or of a SciPy distribution."""
    if one == other:
        return True
    try:
        return one.to_dict() == other.to_dict()
    except ValueError:  # it has no dict form
        return fingerprint(one) == fingerprint(other)


def finite_delay(given: DelayLike) -> Delay:
    if not np.isfinite((delay := as_delay(given)).average):
        raise ValueError("its tail is too heavy: the mean is infinite, and so is the average penalty")
    return delay


def fields_of(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


def _plain(part: object) -> Any:
    if isinstance(part, Delay):
        return delay_spec(part)
    if isinstance(part, Penalty):
        return penalty_spec(part)
    if dataclasses.is_dataclass(part):
        return {name: _plain(value) for name, value in fields_of(part).items() if value is not None}
    return [_plain(item) for item in part] if isinstance(part, tuple) else part
