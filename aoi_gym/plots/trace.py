"""Figures about a log."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from aoi_gym.agents.base import Agent
from aoi_gym.formatting import number
from aoi_gym.plots import style
from aoi_gym.traces.replay.advice import Advice
from aoi_gym.traces.replay.comparison import MS_PER_SECOND, Comparison, Row
from aoi_gym.traces.trace import Trace

_COLUMNS = 1000  # a long log is drawn as the range of its round trips in each of this many stretches


def draw_advice(path: Path, trace: Trace, advice: Advice) -> None:
    figure = style.new_figure(10, 3.6, columns=2)
    left, right = figure.axes
    _draw_log(left, trace)
    _draw_curve(right, {b: halves.first for b, halves in advice.curve.items()}, "first half", style.SKY)
    _draw_curve(right, {b: halves.second for b, halves in advice.curve.items()}, "second half", style.BLUE)
    if least := min(advice.curve):
        right.axvspan(0, least, color=style.RED, alpha=0.08, linewidth=0, label="breaks the rate limit")
    if advice.model:
        right.axvline(advice.model.threshold, color=style.ORANGE, linestyle="--", label="model's threshold")
    right.axvline(advice.threshold, color=style.GREEN, label="recommended", clip_on=False, zorder=3)
    _finish_curves(right, trace, f"With {_after_loss(advice.retry)}, replayed by {advice.judged_by}")
    figure.savefig(path)


def draw_trace_run(path: Path, comparison: Comparison, agent: Agent, learned: Row, simple: Row) -> None:
    figure = style.new_figure(10, 3.6, columns=2)
    left, right = figure.axes
    search, trace = comparison.search, comparison.search.link.trace
    rules = sorted(
        rule for rule in search.tried if rule.retry == simple["retry"] and search.meets_limit(rule)
    )
    curve = {rule.threshold: search.average_penalty(rule, comparison.part) for rule in rules}
    _draw_curve(left, curve, f"simple rules, {_after_loss(simple['retry'])}", style.GREY)
    left.axhline(learned["average_penalty"], color=style.BLUE, label=learned["policy"])
    _finish_curves(left, trace, "On the second half, unseen in training")

    ages = np.linspace(trace.round_trips.min(), 2 * np.quantile(trace.round_trips, 0.9), 200)
    share = trace.backward.sum() / trace.round_trips.sum()
    after_ack = agent.wait(np.column_stack([ages, share * ages, np.ones_like(ages)]))
    right.plot(ages, after_ack, color=style.BLUE, label="after an ACK")
    if trace.lost.any():
        ages = ages + search.link.timeout
        after_nack = agent.wait(np.column_stack([ages, 0 * ages, 0 * ages]))
        right.plot(ages, after_nack, color=style.ORANGE, label="after a timeout")
    right.set(xlabel="age when the feedback arrives (ms)", ylabel="wait (ms)", title="Learned policy")
    right.legend(frameon=False)
    figure.savefig(path)


def _after_loss(retry: float | None) -> str:
    return f"{number(retry)} ms after a loss" if retry else "no wait after a loss"


def _draw_log(axes: Axes, trace: Trace) -> None:
    seconds, trips = trace.times / MS_PER_SECOND, trace.forward + trace.backward
    end = trace.duration / MS_PER_SECOND
    shown = trips > 0
    starts = np.unique((seconds[shown] * _COLUMNS / end).astype(int), return_index=True)[1]
    low, high = np.minimum.reduceat(trips[shown], starts), np.maximum.reduceat(trips[shown], starts)
    axes.vlines(seconds[shown][starts], low, high, color=style.BLUE, linewidth=0.5)
    axes.plot(seconds[shown][starts], high, ".", color=style.BLUE, markersize=1.5)
    if trace.lost.any():
        losses = np.unique((seconds[trace.lost] * _COLUMNS / end).round()) * end / _COLUMNS
        along_the_top = axes.get_xaxis_transform()
        axes.vlines(losses, 0.97, 1, transform=along_the_top, color=style.RED, linewidth=0.5, label="lost")
    axes.axvspan(end / 2, end, color=style.GREY, alpha=0.12, linewidth=0, label="second half")
    axes.set(yscale="log", xlabel="time (s)", ylabel="round trip (ms)", title="The log")
    axes.margins(y=0.2)
    axes.legend(frameon=False, loc="lower right", ncols=2)


def _draw_curve(axes: Axes, curve: Mapping[float, float], label: str, colour: str) -> None:
    axes.plot(list(curve), list(curve.values()), ".-", color=colour, label=label)


def _finish_curves(axes: Axes, trace: Trace, title: str) -> None:
    # Linear up to a typical round trip, so that zero-wait has a place on the axis.
    typical = np.median(trace.round_trips[trace.round_trips > 0])
    axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(typical)), linscale=0.4)
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter("{x:g}")
    lowest, highest = axes.dataLim.intervaly
    if 0 < 10 * lowest < highest:
        axes.set_yscale("log")
    axes.set(xlabel="threshold after an ACK (ms)", ylabel="average penalty", title=title)
    axes.legend(frameon=False)
