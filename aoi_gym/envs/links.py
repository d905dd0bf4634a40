"""From an environment's arguments to its scenario and the link that carries its packets."""

import os
from collections.abc import Mapping
from typing import Any

from aoi_gym.model.link import Link, RandomLink
from aoi_gym.problems.catalogue import AnyScenario, ScenarioLike, load_scenario
from aoi_gym.problems.markov.link import MarkovLink
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.traces.fit import fit_scenario
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.reading import read_trace
from aoi_gym.traces.trace import Trace


def link_of(scenario: AnyScenario) -> RandomLink | MarkovLink:
    return MarkovLink(scenario) if isinstance(scenario, MarkovScenario) else RandomLink(scenario)


def scenario_and_link(
    source: ScenarioLike | None,
    trace: Trace | str | os.PathLike[str] | None,
    timeout: float | None,
    link: Link | None,
    overrides: Mapping[str, Any],
) -> tuple[AnyScenario, Link | MarkovLink]:
    if trace is None:
        if timeout is not None:
            raise ValueError("timeout applies to a trace: give trace= too, or leave it out")
        scenario = load_scenario("default" if source is None else source, **overrides)
        return scenario, link or link_of(scenario)
    if clashing := sorted({"forward", "backward", "loss"} & set(overrides)) + ["link"] * (link is not None):
        raise ValueError(
            f"a trace is the link, with its own delays and loss: leave out {', '.join(clashing)}"
        )
    if source is not None:
        given = load_scenario(source)
        overrides = {"penalty": given.penalty, "max_rate": given.max_rate, **overrides}
    trace = trace if isinstance(trace, Trace) else read_trace(trace)
    replay = TraceLink(trace, timeout)
    return fit_scenario(trace, **overrides), replay
