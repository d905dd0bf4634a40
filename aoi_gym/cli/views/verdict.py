"""The recommendation for a log in words."""

import dataclasses

from aoi_gym.cli.views.trace_scores import in_words, is_age, penalty_text, say
from aoi_gym.formatting import number
from aoi_gym.traces.replay.advice import Advice
from aoi_gym.traces.replay.comparison import MS_PER_SECOND
from aoi_gym.traces.replay.totals import Replay, gain_over
from aoi_gym.traces.replay.verdict import LEAST_GAIN


def verdict_fields(advice: Advice) -> dict[str, object]:
    return {
        "recommended_threshold_ms": advice.threshold,
        "recommended_retry_ms": advice.retry,
        "reason": advice.reason,
        "needs_independence": advice.needs_independence,
        "timing_out": dataclasses.asdict(advice.timing_out),
    }


def print_verdict(advice: Advice) -> None:
    timeout, late = advice.timing_out.timeout, advice.timing_out.late_replies
    slower = f"Of the log's replies, {late:,} took longer" if late else "No reply in the log took longer"
    say(f"Recommendation: {in_words(advice.recommended.spacing)}.")
    say(f"Count a sample as lost only when {number(timeout)} ms have passed with no ACK. {slower}.")
    measure = "age of the receiver's data" if is_age(advice.penalty) else "penalty"
    result = f"The average {measure} is then {amount(advice, advice.recommended.judged)}"
    rivals = [("even pacing" if advice.baseline.threshold else "no waiting", advice.baseline)]
    if advice.dependence.loss_after_loss is not None:  # the log has losses
        rivals.append(("a rule that retries at once after a loss", advice.retry_at_once))
    for name, rival in rivals:
        if is_better(advice.recommended.judged, than=rival.judged):
            result += f", {saving(advice.recommended.judged, over=rival.judged)} with {name}"
            break
    if advice.max_rate:
        result += f". The rate stays within the limit of {advice.max_rate * MS_PER_SECOND:g} per second"
    say(f"{result}. {advice.reason}")


def amount(advice: Advice, result: Replay) -> str:
    return penalty_text(result.average_penalty) + " ms" * is_age(advice.penalty)


def is_better(result: Replay, than: Replay) -> bool:
    return gain_over(than.average_penalty, result.average_penalty) >= LEAST_GAIN


def saving(result: Replay, over: Replay) -> str:
    """The saving as a percentage, or the rival's value if the penalty is negative."""
    if result.average_penalty < 0:
        return f"against {penalty_text(over.average_penalty)}"
    gain = gain_over(over.average_penalty, result.average_penalty)
    return f"{int(100 * gain)}% less than"  # rounding up could claim 100%
