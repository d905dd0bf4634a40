"""The environments' keyword arguments, and the scenario and dynamics that they ask for."""

import enum
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

from aoi_gym.checks import one_of
from aoi_gym.delays.kinds import DelayLike
from aoi_gym.penalties.kinds import PenaltyLike
from aoi_gym.problems.catalogue import ScenarioLike, kind_named, load_scenario
from aoi_gym.problems.kind import Kind
from aoi_gym.problems.links import Link
from aoi_gym.problems.registry import ENTRIES
from aoi_gym.problems.scenario import BaseScenario

if TYPE_CHECKING:
    from aoi_gym.traces.trace import Trace

REWARDS = ("sampled", "expected")
TraceLike: TypeAlias = "Trace | str | os.PathLike[str]"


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
    trace: "TraceLike | None"
    timeout: float | None
    link: Link | None
    max_wait: float | None
    time_price: float | None
    sample_price: float | None
    reward: str
    episode: str | None
    scales: str
    render_mode: str | None
    meter: bool | str | os.PathLike[str]
    hide_state: bool
    kind: str | None


class UnknownArgumentError(TypeError, ValueError):
    """A `TypeError` in Python's words, which TorchRL looks for, and a `ValueError` like all bad input."""


def refuse_unknown(arguments: Iterable[str], kind: Kind) -> None:
    of_all_kinds = [name for name in EnvOptions.__annotations__ if name not in ("hide_state", "kind")]
    for name in arguments:
        try:
            one_of("argument", name, dict.fromkeys(["scenario", *of_all_kinds, *kind.options, *kind.flags]))
        except ValueError as error:
            advice = str(error).partition(": ")[2]
            raise UnknownArgumentError(f"got an unexpected keyword argument {name!r}: {advice}") from None


def scenario_and_link(
    kind: str | None,
    source: ScenarioLike | None,
    trace: "TraceLike | None",
    timeout: float | None,
    link: Link | None,
    overrides: Mapping[str, Any],
) -> tuple[BaseScenario, Link | None]:
    """The link is None where it is the scenario's own. `kind` is the one that a registered id is for."""
    if trace is not None:
        scenario, link = _on_trace(source, trace, timeout, link, overrides)
    elif timeout is not None:
        raise ValueError("timeout applies to a trace: give trace= too, or leave it out")
    else:
        default = "default" if kind is None else next(iter(kind_named(kind).named))
        scenario = load_scenario(default if source is None else source, **overrides)
    if link is not None and "link" not in kind_named(kind or scenario.kind).options:
        raise ValueError(
            f"{ENTRIES[kind or scenario.kind].env_id} takes no trace or link: use AoISampling-v0"
        )
    if kind not in (None, scenario.kind):
        ids = ENTRIES[scenario.kind]
        raise ValueError(f"this scenario is of the {scenario.kind} kind: use {ids.env_id} or {ids.shaped_id}")
    return scenario, link


def _on_trace(
    source: ScenarioLike | None,
    trace: "TraceLike",
    timeout: float | None,
    link: Link | None,
    overrides: Mapping[str, Any],
) -> tuple[BaseScenario, Link]:
    # Imported here, so that an environment without a log loads no reader.
    from aoi_gym.traces.fit import fit_scenario
    from aoi_gym.traces.link import TraceLink
    from aoi_gym.traces.reading import read_trace
    from aoi_gym.traces.trace import Trace

    if clashing := sorted(overrides.keys() - {"penalty", "max_rate"}) + ["link"] * (link is not None):
        raise ValueError(
            f"a trace is the link, with its own delays and loss: leave out {', '.join(clashing)}"
        )
    if source is not None:
        given = load_scenario(source)
        overrides = {"penalty": given.penalty, "max_rate": given.max_rate, **overrides}
    trace = trace if isinstance(trace, Trace) else read_trace(trace)
    replay = TraceLink(trace, timeout)
    return fit_scenario(trace, **overrides), replay
