"""`compare --trace`: the user's rules beside the one that `trace` recommends."""

import argparse

from aoi_gym.checks import non_negative
from aoi_gym.cli import log_options
from aoi_gym.cli.log_objective import objective_of, searching
from aoi_gym.cli.output import print_json
from aoi_gym.cli.views import advice as advice_view
from aoi_gym.cli.views import trace_scores, verdict
from aoi_gym.traces.replay.advice import advice_from
from aoi_gym.traces.replay.comparison import Comparison
from aoi_gym.traces.replay.loop import LoopSearch
from aoi_gym.traces.replay.replayer import Spacing
from aoi_gym.traces.replay.totals import WHOLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--retry",
        type=float,
        action="append",
        default=[],
        metavar="MS",
        help="with --trace: the least time from a lost sample to the next, for all or for each --threshold",
    )


def is_asked_for(args: argparse.Namespace) -> bool:
    if args.retry and args.trace is None:
        raise ValueError("--retry applies to a log: add --trace FILE, or leave it out")
    return log_options.uses_trace(args)


def run(args: argparse.Namespace) -> int:
    rules, objective = _rules(args.threshold, args.retry), objective_of(args)
    link = log_options.read_link(args)
    with searching(LoopSearch, args, link, objective) as search:
        advice, comparison = advice_from(search), Comparison(search, WHOLE)
        named = {"recommended": advice.recommended.spacing}
        if advice.model:
            named["i.i.d. model's threshold"] = advice.model.spacing
        named |= rules | advice_view.shown_rules(advice)
        report = comparison.report([comparison.rule_row(*entry) for entry in named.items()])
    if args.json:
        print_json({**report, **verdict.verdict_fields(advice)})
    else:
        verdict.print_verdict(advice)
        print()
        trace_scores.print_report(report, objective.penalty)
    return 0


def _rules(thresholds: list[float], retries: list[float]) -> dict[str, Spacing]:
    if retries and not (thresholds and len(retries) in (1, len(thresholds))):
        raise ValueError("--retry goes with --threshold: give one for each threshold, or one for them all")
    if len(retries) < len(thresholds):
        retries = (retries or [0.0]) * len(thresholds)
    rules = {}
    for threshold, retry in zip(thresholds, retries, strict=True):
        name = f"threshold {threshold:g}" + (f", retry {retry:g}" if retry else "")
        rules[name] = Spacing(non_negative("--threshold", threshold), non_negative("--retry", retry))
    return rules
