"""One scenario's figure in a sweep's report: learning curves, policies and prices over the seeds."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoi_gym.agents.saving import POLICY_FILE, SavedAgent, load
from aoi_gym.plots import policy, style
from aoi_gym.plots.run import LEAST_GAP, mark_zero_wait, plotted_ages, waits_at
from aoi_gym.problems.catalogue import AnyScenario
from aoi_gym.problems.independent.optimum import solution_of
from aoi_gym.problems.independent.scenario import Scenario
from aoi_gym.problems.markov.scenario import MarkovScenario
from aoi_gym.solver.lookup import optimum_of
from aoi_gym.sweeps.plan import Variant
from aoi_gym.train import folder

_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.RED, style.PURPLE, style.SKY)
_DASHES = ("-", "-.", (0, (1, 1)), (0, (4, 1, 1, 1, 1, 1)))
_BETA = "β = time + sample price × limit"

_Policies = tuple[Sequence[SavedAgent], Mapping[str, Any]]  # a variant's seeds, and how to draw them


def draw_scenario(scenario: AnyScenario, finished: Mapping[Variant, Sequence[Path]]) -> Figure:
    """`finished` holds each variant's run folders. One with none keeps its colour, so all figures agree."""
    prices = _true_prices(scenario)
    legend_columns = 2 if any(len(variant.label) > 45 for variant in finished) else 3
    legend_height = 0.22 * math.ceil((len(finished) + 2) / legend_columns)
    if isinstance(scenario, MarkovScenario):
        figure, first, policy_axes = policy.figure_with_states(scenario, 1 + len(prices), legend_height)
        gap_axes, *price_axes = first
    elif scenario.max_rate is None:
        figure = style.new_figure(11, 5.8 + legend_height, rows=2, columns=2)
        gap_axes, price_axes, policy_axes = figure.axes[0], figure.axes[1:2], figure.axes[2:]
    else:
        figure = style.new_figure(11, 5.8 + legend_height, rows=2, columns=3)
        gap_axes, policy_axes, price_axes = figure.axes[0], figure.axes[1:3], figure.axes[3:]

    policies = []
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
            policies.append((agents, pen))

    if isinstance(scenario, MarkovScenario):
        _draw_state_policies(policy_axes, scenario, policies)
    else:
        _draw_policies(policy_axes, scenario, policies)
    _finish_gaps(gap_axes, scenario)
    for axes, (name, price) in zip(price_axes, prices.items(), strict=True):
        axes.axhline(price, **style.OPTIMUM)
        axes.set(title=name, xlabel="steps (thousands)")
    gap_axes.plot([], [], label="optimum", **style.OPTIMUM)
    figure.legend(
        handles=gap_axes.get_lines(), loc="outside lower center", ncols=legend_columns, frameon=False
    )
    return figure


def _draw_policies(panels: Sequence[Axes], scenario: Scenario, policies: Sequence[_Policies]) -> None:
    ack_axes, nack_axes = panels
    threshold, ages = solution_of(scenario).threshold, plotted_ages(scenario)
    late = ages[ages >= threshold]  # the only ages that a NACK finds under the oracle
    for agents, pen in policies:
        _band(ack_axes, ages, [waits_at(agent, scenario, ages, ack=True) for agent in agents], pen)
        _band(nack_axes, late, [waits_at(agent, scenario, late, ack=False) for agent in agents], pen)
    ack_axes.plot(ages, np.maximum(threshold - ages, 0), **style.OPTIMUM)
    nack_axes.plot(late, np.zeros_like(late), **style.OPTIMUM)
    # On one scale, or a wait of nearly zero after a NACK would look large.
    top = max(ack_axes.get_ylim()[1], nack_axes.get_ylim()[1], scenario.mean_round_trip / 2)
    for axes, title in ((ack_axes, "Wait after an ACK"), (nack_axes, "Wait after a NACK")):
        axes.set(title=title, xlabel="age when the feedback arrives", ylabel="wait", ylim=(-0.04 * top, top))


def _draw_state_policies(
    panels: Sequence[Axes], scenario: MarkovScenario, policies: Sequence[_Policies]
) -> None:
    feedbacks = policy.typical_feedbacks(scenario)
    for agents, pen in policies:
        for each in feedbacks:
            _band(
                panels[each.link_state], each.ages, [agent.wait(each.observations) for agent in agents], pen
            )
    policy.finish_states(panels, scenario, feedbacks)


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


def _finish_gaps(axes: Axes, scenario: AnyScenario) -> None:
    mark_zero_wait(axes, scenario)
    bottom = axes.dataLim.y0 if np.isfinite(axes.dataLim.y0) else 100 * LEAST_GAP
    # At least a decade and a half, so that the axis has labelled ticks.
    limits = (bottom / 1.5, max(1.5 * axes.dataLim.y1, 30 * bottom))
    axes.set(ylim=limits, yscale="log")
    axes.set(title="Learning curve", xlabel="steps (thousands)", ylabel="gap to the optimum (%)")
    axes.yaxis.set_major_formatter("{x:g}")


def _true_prices(scenario: AnyScenario) -> dict[str, float]:
    optimum = optimum_of(scenario)
    prices = {"Time price": optimum.average_penalty}
    if scenario.max_rate is not None:
        prices |= {"Sample price": optimum.sample_price, _BETA: optimum.beta}
    return prices


def _learned_prices(scenario: AnyScenario, curve: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    beta = curve["time_price"] + curve["sample_price"] * (scenario.max_rate or 0)
    return {"Time price": curve["time_price"], "Sample price": curve["sample_price"], _BETA: beta}
