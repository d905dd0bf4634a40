"""The recommendation for a log in words, with the conditions on which it holds."""

import dataclasses

from aoi_gym.cli.views.trace_scores import in_words, is_age, penalty_text, say
from aoi_gym.formatting import number
from aoi_gym.traces.replay.advice import Advice
from aoi_gym.traces.replay.comparison import MS_PER_SECOND
from aoi_gym.traces.replay.search import breaks_limit
from aoi_gym.traces.replay.timing_out import NOTICEABLE
from aoi_gym.traces.replay.totals import Replay, gain_over
from aoi_gym.traces.replay.verdict import LEAST_GAIN


def verdict_fields(advice: Advice) -> dict[str, object]:
    fallback = advice.timing_out.fallback
    return {
        "recommended_threshold_ms": advice.threshold,
        "recommended_retry_ms": advice.retry,
        "reason": advice.reason,
        "needs_independence": advice.needs_independence,
        "timing_out": dataclasses.asdict(advice.timing_out) | {"fallback": fallback and fallback._asdict()},
    }


def print_verdict(advice: Advice) -> None:
    conditions = ["samples sent back to back are independent"] * advice.needs_independence
    conditions += ["the sender can tell a slow reply from a loss"] * (advice.timing_out.fallback is not None)
    heading = f"Recommendation, if {' and '.join(conditions)}" if conditions else "Recommendation"
    say(f"{heading}: {in_words(advice.recommended.spacing)}.")
    measure = "age of the receiver's data" if is_age(advice.penalty) else "penalty"
    result = f"The average {measure} is then {amount(advice, advice.recommended.judged)}"
    rivals = [
        ("even pacing" if advice.baseline.threshold else "no waiting", advice.baseline),
        ("a rule that retries at once after a loss", advice.retry_at_once),
    ]
    for name, rival in rivals:
        if is_better(advice.recommended.judged, than=rival.judged):
            result += f", {saving(advice.recommended.judged, over=rival.judged)} with {name}"
            break
    if advice.max_rate:
        result += f". The rate stays within the limit of {advice.max_rate * MS_PER_SECOND:g} per second"
    say(f"{result}. {advice.reason}")
    say(_on_timing_out(advice))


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


def _on_timing_out(advice: Advice) -> str:
    sender, promised = advice.timing_out, advice.recommended.judged
    text = f"Count a sample as lost only when {number(sender.timeout)} ms have passed with no ACK."
    if sender.late_replies:
        text += f" Of the log's replies, {sender.late_replies:,} took longer. The figures above await those"
    elif gain_over(promised.average_penalty, sender.result.average_penalty) <= -NOTICEABLE:
        text += f" The figures above notice a loss after {number(advice.timeout)} ms"
    else:
        return f"{text} No reply in the log took longer."
    text += f"; a sender that times out as told gets {_figures(advice, sender.result)}"
    text += ", which breaks the limit." if breaks_limit(sender.result.sampling_rate, advice.max_rate) else "."
    if sender.fallback is not None and sender.fallback_result is not None:
        text += (
            f" If yours is such a sender, {in_words(sender.fallback)}. "
            f"That gives {_figures(advice, sender.fallback_result)}."
        )
    return text


def _figures(advice: Advice, result: Replay) -> str:
    return f"{amount(advice, result)} at {number(result.sampling_rate * MS_PER_SECOND)} samples/s"
