"""Whether to use the learned policy or a simple rule on a log."""

import math
from collections.abc import Mapping
from typing import cast

from aoi_gym.cli.output import print_json
from aoi_gym.cli.views.trace_scores import in_words, print_report, say
from aoi_gym.formatting import number
from aoi_gym.traces.replay.comparison import Comparison, Report, Row
from aoi_gym.traces.replay.replayer import Spacing
from aoi_gym.traces.replay.totals import gain_over
from aoi_gym.traces.replay.verdict import LEAST_GAIN

_MOST_EXCESS = 0.1  # recommend the simple rule if the learned policy is this much worse


class LearnedReport(Report):
    average_penalty: float
    sampling_rate: float
    best_simple_rule: Row
    excess_over_simple_rule: float
    use_simple_rule: bool
    verdict: str


def learned_report(comparison: Comparison, learned: Row) -> LearnedReport:
    report, simple = comparison.report([learned]), comparison.best_simple_rule()
    if simple not in report["policies"]:
        report["policies"].append(simple)
    excess = -gain_over(simple["average_penalty"], learned["average_penalty"])
    # `simple` may be the baseline, slightly worse than the best rule. Measure the margin from the best.
    least = min(simple["average_penalty"], comparison.best_in_hindsight()["average_penalty"])
    is_behind = -gain_over(least, learned["average_penalty"]) > _MOST_EXCESS
    use_simple_rule = learned["breaks_rate_limit"] or is_behind
    standing = (
        "breaks the rate limit"
        if learned["breaks_rate_limit"]
        else f"is {_standing(excess)} the best simple rule"
    )
    rule = in_words(Spacing(simple["threshold"] or 0.0, simple["retry"] or 0.0))
    verdict = f"On the {report['judged_on']}, the learned policy {standing}."
    if use_simple_rule:
        verdict = f"Use the simple rule, not the learned policy: {rule}. {verdict}"
    else:
        verdict += f" The rule says: {rule}."
    averages = f"{number(learned['average_penalty'])} and the rule's is {number(simple['average_penalty'])}"
    return {
        **report,
        "average_penalty": learned["average_penalty"],
        "sampling_rate": learned["sampling_rate"],
        "best_simple_rule": simple,
        "excess_over_simple_rule": excess,
        "use_simple_rule": use_simple_rule,
        "verdict": f"{verdict} The policy's average penalty is {averages}.",
    }


def show(result: Mapping[str, object], as_json: bool) -> None:
    """`result` holds a `LearnedReport`, or just a `Report` if an older release saved it."""
    if as_json:
        print_json(result)
        return
    if "verdict" in result:
        say(str(result["verdict"]))
        print()
    print_report(cast(Report, result))


def _standing(excess: float) -> str:
    if abs(excess) < LEAST_GAIN:
        return "level with"
    return (
        f"{abs(excess):.0%} {'worse' if excess > 0 else 'better'} than"
        if math.isfinite(excess)
        else "worse than"
    )
