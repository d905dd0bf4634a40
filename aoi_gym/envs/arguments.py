"""The environments' keyword arguments, for the classes and functions that pass them on."""

import enum
import os
from collections.abc import Iterable
from typing import TypedDict

from aoi_gym.checks import one_of
from aoi_gym.delays.kinds import DelayLike
from aoi_gym.model.link import Link
from aoi_gym.penalties.kinds import PenaltyLike
from aoi_gym.traces.trace import Trace

REWARDS = ("sampled", "expected")


class Unset(enum.Enum):
    """Leaves a scenario's field as it is. None cannot, since `max_rate=None` lifts a limit."""

    UNSET = enum.auto()


class EnvOptions(TypedDict, total=False):
    """Documented on `AoISamplingEnv`."""

    forward: DelayLike
    backward: DelayLike
    loss: float
    penalty: PenaltyLike
    max_rate: float | None
    trace: Trace | str | os.PathLike[str] | None
    timeout: float | None
    link: Link | None
    max_wait: float | None
    time_price: float | None
    sample_price: float | None
    reward: str
    episode: str
    scales: str
    render_mode: str | None


class UnknownArgumentError(TypeError, ValueError):
    """A `TypeError` in Python's words, which TorchRL looks for, and a `ValueError` like all bad input."""


def refuse_unknown(arguments: Iterable[str], also_known: Iterable[str]) -> None:
    for name in arguments:
        try:
            one_of("argument", name, ["scenario", *EnvOptions.__annotations__, *also_known])
        except ValueError as error:
            advice = str(error).partition(": ")[2]
            raise UnknownArgumentError(f"got an unexpected keyword argument {name!r}: {advice}") from None
