"""One scenario's figure in a sweep's report: learning curves, policies and prices over the seeds."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoi_gym.agents.saving import load
from aoi_gym.model.scenario import Scenario
from aoi_gym.plots import style
from aoi_gym.plots.run import LEAST_GAP, mark_zero_wait, plotted_ages, waits_at
from aoi_gym.solver.advantage import solution_of
from aoi_gym.sweeps.plan import Variant
from aoi_gym.train import folder

_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.RED, style.PURPLE, style.SKY)
_DASHES = ("-", "-.", (0, (1, 1)), (0, (4, 1, 1, 1, 1, 1)))
_OPTIMUM: dict[str, Any] = {"color": style.BLACK, "linestyle": "--", "linewidth": 1.1, "zorder": 3}
_BETA = "β = time + sample price × limit"


def draw_scenario(scenario: Scenario, finished: Mapping[Variant, Sequence[Path]]) -> Figure:
    """`finished` holds each variant's run folders. One with none keeps its colour, so all figures agree."""
    prices = _true_prices(scenario)
    legend_columns = 2 if any(len(variant.label) > 45 for variant in finished) else 3
    legend_height = 0.22 * math.ceil((len(finished) + 2) / legend_columns)
    if scenario.max_rate is None:
        figure = style.new_figure(11, 5.8 + legend_height, rows=2, columns=2)
        gap_axes, time_axes, ack_axes, nack_axes = figure.axes
        price_axes = [time_axes]
    else:
        figure = style.new_figure(11, 5.8 + legend_height, rows=2, columns=3)
        gap_axes, ack_axes, nack_axes, *price_axes = figure.axes
    threshold, ages = solution_of(scenario).threshold, plotted_ages(scenario)
    # A NACK follows a sample, so it finds the age past the threshold, where the oracle does not wait.
    late = ages[ages >= threshold]

    for place, (variant, folders) in enumerate(finished.items()):
        if not folders:
            continue
        look = {"color": _COLOURS[place % len(_COLOURS)], "label": variant.label}
        pen = look | {"linestyle": _DASHES[place // len(_COLOURS) % len(_DASHES)]}
        curves, agents = [folder.read_curve(path) for path in folders], [load(path) for path in folders]
        steps = curves[0]["step"] / 1000
        _band(gap_axes, steps, [100 * np.maximum(curve["gap"], LEAST_GAP) for curve in curves], pen)
        _band(ack_axes, ages, [waits_at(agent, scenario, ages, ack=True) for agent in agents], pen)
        _band(nack_axes, late, [waits_at(agent, scenario, late, ack=False) for agent in agents], pen)
        learned = [_learned_prices(scenario, curve) for curve in curves]
        for axes, name in zip(price_axes, prices, strict=True):
            # At step 0 nothing has been priced yet.
            _band(axes, steps[1:], [run[name][1:] for run in learned], pen)

    _finish_gaps(gap_axes, scenario)
    ack_axes.plot(ages, np.maximum(threshold - ages, 0), **_OPTIMUM)
    nack_axes.plot(late, np.zeros_like(late), **_OPTIMUM)
    # On one scale, or a wait of nearly zero after a NACK would look large.
    top = max(ack_axes.get_ylim()[1], nack_axes.get_ylim()[1], scenario.mean_round_trip / 2)
    for axes, title in ((ack_axes, "Wait after an ACK"), (nack_axes, "Wait after a NACK")):
        axes.set(title=title, xlabel="age when the feedback arrives", ylabel="wait", ylim=(-0.04 * top, top))
    for axes, (name, price) in zip(price_axes, prices.items(), strict=True):
        axes.axhline(price, **_OPTIMUM)
        axes.set(title=name, xlabel="steps (thousands)")
    gap_axes.plot([], [], label="optimum", **_OPTIMUM)
    figure.legend(
        handles=gap_axes.get_lines(), loc="outside lower center", ncols=legend_columns, frameon=False
    )
    return figure


def _band(axes: Axes, x: np.ndarray, seeds: Sequence[np.ndarray], pen: Mapping[str, Any]) -> None:
    """The median and the range of the seeds, which are what the criteria judge."""
    axes.plot(x, np.median(seeds, axis=0), linewidth=1.4, **pen)
    axes.fill_between(x, np.min(seeds, axis=0), np.max(seeds, axis=0), color=pen["color"], alpha=0.18, lw=0)


def _finish_gaps(axes: Axes, scenario: Scenario) -> None:
    mark_zero_wait(axes, scenario)
    bottom = axes.dataLim.y0 if np.isfinite(axes.dataLim.y0) else 100 * LEAST_GAP
    # At least a decade and a half, so that the axis has labelled ticks.
    limits = (bottom / 1.5, max(1.5 * axes.dataLim.y1, 30 * bottom))
    axes.set(ylim=limits, yscale="log")
    axes.set(title="Learning curve", xlabel="steps (thousands)", ylabel="gap to the optimum (%)")
    axes.yaxis.set_major_formatter("{x:g}")


def _true_prices(scenario: Scenario) -> dict[str, float]:
    optimum = solution_of(scenario)
    prices = {"Time price": optimum.average_penalty}
    if scenario.max_rate is not None:
        prices |= {"Sample price": optimum.sample_price, _BETA: optimum.beta}
    return prices


def _learned_prices(scenario: Scenario, curve: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    beta = curve["time_price"] + curve["sample_price"] * (scenario.max_rate or 0)
    return {"Time price": curve["time_price"], "Sample price": curve["sample_price"], _BETA: beta}
