"""The table of policies on a log. No optimum is known there, so it holds no gaps."""

import math
import textwrap
from collections.abc import Sequence

from aoi_gym.cli.output import print_table
from aoi_gym.formatting import number
from aoi_gym.penalties.base import Penalty
from aoi_gym.penalties.formulas import Linear
from aoi_gym.traces.replay.comparison import MS_PER_SECOND, Report, Row
from aoi_gym.traces.replay.replayer import ZERO_WAIT, Spacing
from aoi_gym.traces.replay.search import breaks_limit

_LINE_WIDTH = 100


def say(text: str, bullet: str = "") -> None:
    lines = textwrap.wrap(
        text, _LINE_WIDTH, initial_indent=bullet, subsequent_indent=" " * len(bullet), break_on_hyphens=False
    )
    print(*lines, sep="\n")


def in_words(spacing: Spacing) -> str:
    threshold, retry = (f"at least {number(time)} ms" for time in spacing)
    if spacing == ZERO_WAIT:
        return "do not wait. Send each sample as soon as the one before is acknowledged or has timed out"
    if spacing.threshold == spacing.retry:
        return f"leave {threshold} between samples, whether the last one was acknowledged or lost"
    after_ack = (
        f"leave {threshold} from sending it to sending the next"
        if spacing.threshold
        else "send the next at once"
    )
    after_loss = f"leave {retry} between the two" if spacing.retry else "send the next at once"
    return f"if a sample is acknowledged, {after_ack}. If it is lost, {after_loss}"


def is_age(penalty: Penalty) -> bool:
    return penalty == Linear(1.0)


def penalty_text(average: float) -> str:
    return "infinite" if math.isinf(average) else number(average)


def print_rows(rows: Sequence[Row], max_rate: float | None, penalty: Penalty | None) -> None:
    """Rows saved by older releases may lack `retry` and `sampling_rate_by_time`."""
    measure = "average age (ms)" if penalty and is_age(penalty) else "average penalty"
    has_two_rates = any(row.get("sampling_rate_by_time") for row in rows)
    table = [
        [
            "policy",
            "after ACK (ms)",
            "after loss (ms)",
            measure,
            "samples/s",
            *["by time"] * has_two_rates,
            "",
        ]
    ]
    for row in rows:
        by_time = row.get("sampling_rate_by_time")
        rates = [
            number(rate and rate * MS_PER_SECOND)
            for rate in [row["sampling_rate"], *[by_time] * has_two_rates]
        ]
        remark = "breaks the limit by time" * breaks_limit(by_time or 0.0, max_rate)
        remark = "breaks the rate limit" if row["breaks_rate_limit"] else remark
        times = number(row["threshold"]), number(row.get("retry"))
        table.append([row["policy"], *times, penalty_text(row["average_penalty"]), *rates, remark])
    print_table(table)
    if has_two_rates:
        say(
            '"By time" is the rate if each delay or loss lasts until the next probe. A rule that is chosen '
            "for you meets the limit both ways, so it may sample less than the limit allows."
        )


def print_report(report: Report, penalty: Penalty | None = None) -> None:
    way, timeout = report.get("judged_by", "time"), number(report["timeout_ms"])
    timing = f"No rule times out before {timeout} ms."
    if report.get("awaits_slow_replies", True):
        timing = f"A loss is noticed after {timeout} ms, but a slow reply is awaited."
    say(f"Replayed by {way} on the {report['judged_on']}. {timing}")
    print_rows(report["policies"], report["max_rate"], penalty)
    if report["max_rate"]:
        print(f"The rate limit is {report['max_rate'] * MS_PER_SECOND:g} samples/s.")
    if report["is_sparse"] and way == "time":
        print("Probes are sparse, so packets in a row share one's fate. That counts against waiting.")
    print(
        'A "best" rule is chosen in hindsight, on the same probes that score it, so its gain may be chance.'
    )
