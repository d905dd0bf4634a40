"""`train` and `evaluate` on a log: a run learns on its first half, and is judged on the second."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from aoi_gym.agents.base import Agent
from aoi_gym.agents.saving import load
from aoi_gym.cli import log_options
from aoi_gym.cli.log_objective import Objective, objective_of, searching
from aoi_gym.cli.views.learned_verdict import learned_report, show
from aoi_gym.traces.fit import fit_scenario
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.replay.comparison import Comparison, agent_row
from aoi_gym.traces.replay.search import AwaitingSearch
from aoi_gym.traces.replay.totals import HELD_OUT, SPLIT, WHOLE
from aoi_gym.train import folder
from aoi_gym.train.job import Job
from aoi_gym.train.record import scenario_of, trace_digest


def was_trained_on_trace(run_dir: Path) -> bool:
    return _recorded_trace(run_dir) is not None


def prepare(
    args: argparse.Namespace, job: Job, link: TraceLink | None, out: Path
) -> tuple[Job, TraceLink | None]:
    """The job, set to train on the first half of the log if there is one, and the whole log's link."""
    recorded = _recorded_trace(out) if args.resume else None
    if link is None:
        if recorded:
            raise ValueError(f"{out} was started on a log: repeat its --trace and the flags that read it")
        return job, None
    if recorded and args.timeout is None:
        link = TraceLink(link.trace, recorded["timeout_ms"])
    first_half = _first_half(link)
    if args.resume and not (recorded and _is_recorded(first_half, recorded)):
        raise ValueError(f"{out} was not started on this log, read this way: choose another --out")
    scenario = fit_scenario(first_half.trace, *objective_of(args, job.scenario if args.resume else None))
    return dataclasses.replace(job, scenario=scenario, link=first_half), link


def finish(args: argparse.Namespace, job: Job, link: TraceLink, out: Path, label: str) -> int:
    from aoi_gym.plots.trace import draw_trace_run  # loads Matplotlib

    agent, objective = load(out), Objective(job.scenario.penalty, job.scenario.max_rate)
    with searching(AwaitingSearch, args, link, objective, HELD_OUT) as search:
        comparison = Comparison(search, HELD_OUT)
        report = learned_report(comparison, agent_row(label, agent, search, HELD_OUT))
    result = {**folder.read_json(out / folder.RESULT), **report}
    folder.write_json(out / folder.RESULT, result)
    draw_trace_run(
        figure := out / folder.FIGURE, comparison, agent, report["policies"][0], report["best_simple_rule"]
    )
    show(result | {"run_dir": str(out), "figure": str(figure)}, args.json)
    if not args.json:
        print(f"Run folder: {out}\nFigure: {figure}")
    return 0


def evaluate(args: argparse.Namespace, agent: Agent) -> int:
    """Score a saved policy on a log. On its own training log, only the held-out half is used."""
    link, part = log_options.read_link(args), WHOLE
    if (recorded := _recorded_trace(args.run_dir)) and _learned_from(link, recorded):
        part = HELD_OUT
        link = TraceLink(link.trace, args.timeout or recorded["timeout_ms"])
    objective = objective_of(args, scenario_of(args.run_dir) if args.scenario is None else None)
    with searching(AwaitingSearch, args, link, objective, part) as search:
        comparison = Comparison(search, part)
        report = learned_report(comparison, agent_row("saved policy", agent, search, part))
    show(report, args.json)
    return 0


def show_saved(args: argparse.Namespace) -> int:
    """Print a log run's saved scores. It has no gap, since its scenario is only a fit to the log."""
    path = args.run_dir / folder.RESULT
    if not path.is_file() or "policies" not in (result := folder.read_json(path)):
        raise ValueError(f"{args.run_dir} learned on a log and holds no score: give --trace FILE")
    if not args.json:
        print("This run learned on a log, and these are its saved figures. To replay it, give --trace FILE.")
    show(result, args.json)
    return 0


def _first_half(link: TraceLink) -> TraceLink:
    return TraceLink(link.trace.part(0, SPLIT), link.timeout)


def _recorded_trace(run_dir: Path) -> dict[str, Any] | None:
    path = (run_dir.parent if run_dir.is_file() else run_dir) / folder.SETTINGS
    return folder.read_json(path).get("trace") if path.is_file() else None


def _is_recorded(first_half: TraceLink, recorded: dict[str, Any]) -> bool:
    return trace_digest(first_half.trace) == recorded["digest"]


def _learned_from(link: TraceLink, recorded: dict[str, Any]) -> bool:
    try:
        return _is_recorded(_first_half(link), recorded)
    except ValueError:  # the first half has no replies, so no run was trained on it
        return False
