"""One scenario's figure in a sweep's report: learning curves, policies and prices over the seeds."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoi_gym.agents.saving import POLICY_FILE, load
from aoi_gym.plots import policy, style
from aoi_gym.plots.run import LEAST_GAP, mark_baselines
from aoi_gym.problems.scenario import BaseScenario
from aoi_gym.problems.solving import solution_of
from aoi_gym.sweeps.plan import Variant
from aoi_gym.sweeps.standings import GROUPS, Standing
from aoi_gym.train import folder

_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.RED, style.PURPLE, style.SKY)
_DASHES = ("-", "-.", (0, (1, 1)), (0, (4, 1, 1, 1, 1, 1)))
_BETA = "β = time + sample price × limit"


def draw_scenario(scenario: BaseScenario, finished: Mapping[Variant, Sequence[Path]]) -> Figure:
    """`finished` holds each variant's run folders. One with none keeps its colour, so all figures agree."""
    prices = _true_prices(scenario)
    legend_columns = 2 if any(len(variant.label) > 45 for variant in finished) else 3
    legend_height = 0.22 * math.ceil((len(finished) + 2) / legend_columns)
    feedbacks = policy.typical_feedbacks(scenario)
    if (
        len(feedbacks) == 2 and feedbacks[0].title == feedbacks[1].title
    ):  # there is room to keep the two curves apart
        feedbacks = [
            each._replace(title=f"Wait after {'an ACK' if each.is_ack else 'a NACK'}") for each in feedbacks
        ]
    figure, (gap_axes, *price_axes), panels = policy.figure_with_panels(
        feedbacks, 1 + len(prices), legend_height
    )
    for place, (variant, folders) in enumerate(finished.items()):
        if not folders:
            continue
        look = {"color": _COLOURS[place % len(_COLOURS)], "label": variant.label}
        pen = look | {"linestyle": _DASHES[place // len(_COLOURS) % len(_DASHES)]}
        curves = _on_common_steps([folder.read_curve(path) for path in folders])
        steps = curves[0]["step"] / 1000
        _band(gap_axes, steps, [100 * np.maximum(curve["gap"], LEAST_GAP) for curve in curves], pen)
        learned, priced = [_learned_prices(scenario, curve) for curve in curves], steps > 0
        for axes, name in zip(price_axes, prices, strict=True):
            _band(axes, steps[priced], [run[name][priced] for run in learned], pen)
        if agents := [load(path) for path in folders if (path / POLICY_FILE).exists()]:  # a user's saves none
            for each in feedbacks:
                x, seeds = zip(*(each.curve(agent.wait(each.observations)) for agent in agents), strict=True)
                _band(panels[each.title], x[0], seeds, pen)

    policy.finish_panels(panels, scenario, feedbacks)
    _finish_gaps(gap_axes, scenario)
    for axes, (name, price) in zip(price_axes, prices.items(), strict=True):
        axes.axhline(price, **style.OPTIMUM)
        axes.set(title=name, xlabel="steps (thousands)")
    gap_axes.plot([], [], label="optimum", **style.OPTIMUM)
    figure.legend(
        handles=gap_axes.get_lines(), loc="outside lower center", ncols=legend_columns, frameon=False
    )
    return figure


def draw_profile(standings: Sequence[Standing]) -> Figure:
    """For each learner, the share of its runs that end within each gap."""
    figure = style.new_figure(9, 3.6)
    finite = [gap for each in standings for gap in each.gaps if math.isfinite(gap)]
    gaps = np.geomspace(LEAST_GAP, max(2 * max(finite, default=0), 0.1), 400)
    for place, each in enumerate(standings):
        shares = (np.array(each.gaps) <= gaps[:, None]).mean(axis=1)
        colour = style.GREY if each.group == GROUPS[-1] else _COLOURS[place % len(_COLOURS)]
        pen = {"color": colour, "linestyle": _DASHES[GROUPS.index(each.group)]}
        figure.axes[0].semilogx(100 * gaps, 100 * shares, label=f"{each.learner}, {each.group}", **pen)
    figure.axes[0].set(
        title="Performance profile", xlabel="gap (%)", ylabel="runs within that gap (%)", ylim=(-2, 102)
    )
    figure.axes[0].xaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _on_common_steps(curves: Sequence[Mapping[str, np.ndarray]]) -> list[dict[str, np.ndarray]]:
    """A run that another version began has stages of its own."""
    steps = max((curve["step"] for curve in curves), key=len)
    return [
        {name: np.interp(steps, c["step"], values) for name, values in c.items()} | {"step": steps}
        for c in curves
    ]


def _band(axes: Axes, x: np.ndarray, seeds: Sequence[np.ndarray], pen: Mapping[str, Any]) -> None:
    """The median and the range of the seeds, which are what the criteria judge."""
    axes.plot(x, np.median(seeds, axis=0), linewidth=1.4, marker="o" if len(x) == 1 else "", **pen)
    axes.fill_between(x, np.min(seeds, axis=0), np.max(seeds, axis=0), color=pen["color"], alpha=0.18, lw=0)


def _finish_gaps(axes: Axes, scenario: BaseScenario) -> None:
    mark_baselines(axes, scenario)
    bottom = axes.dataLim.y0 if np.isfinite(axes.dataLim.y0) else 100 * LEAST_GAP
    # At least a decade and a half, so that the axis has labelled ticks.
    limits = (bottom / 1.5, max(1.5 * axes.dataLim.y1, 30 * bottom))
    axes.set(ylim=limits, yscale="log")
    axes.set(title="Learning curve", xlabel="steps (thousands)", ylabel="gap to the optimum (%)")
    axes.yaxis.set_major_formatter("{x:g}")


def _true_prices(scenario: BaseScenario) -> dict[str, float]:
    optimum = solution_of(scenario)
    prices = {"Time price": optimum.average_penalty}
    if scenario.max_rate is not None:
        prices |= {"Sample price": optimum.sample_price, _BETA: optimum.beta}
    return prices


def _learned_prices(scenario: BaseScenario, curve: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    beta = curve["time_price"] + curve["sample_price"] * (scenario.max_rate or 0)
    return {"Time price": curve["time_price"], "Sample price": curve["sample_price"], _BETA: beta}
