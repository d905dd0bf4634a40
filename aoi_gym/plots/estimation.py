"""The start of an estimation run: signal and estimate, the error, and the age behind it."""

from pathlib import Path

import numpy as np

from aoi_gym.estimation.simulation import EstimationPath
from aoi_gym.plots import style
from aoi_gym.problems.independent.scenario import Scenario

_SAMPLES_SHOWN = 25  # with more, single teeth of the sawtooth blur


def draw_estimation(path: EstimationPath, scenario: Scenario, file: Path) -> None:
    end = np.append(path.sample_times, np.inf)[: _SAMPLES_SHOWN + 1][-1]
    shown = path.times <= end
    times, age, components = path.times[shown], path.age[shown], path.signal.shape[1]
    figure = style.new_figure(7.5, 3.2 + 1.7 * components, rows=components + 2)
    *signal_panels, error_panel, age_panel = figure.axes

    for index, axes in enumerate(signal_panels):
        axes.plot(times, path.signal[shown, index], color=style.GREY, linewidth=0.8, label="signal")
        axes.plot(times, path.estimate[shown, index], color=style.BLUE, linewidth=1.4, label="estimate")
        axes.set_ylabel("source" if components == 1 else f"component {index + 1}")

    error_panel.plot(
        times, np.sqrt(path.squared_error[shown]), color=style.ORANGE, linewidth=0.8, label="this path"
    )
    error_panel.plot(
        times,
        np.sqrt(scenario.penalty(age)),
        color=style.BLACK,
        linewidth=1.2,
        label=r"root mean square, $\sqrt{p(\mathrm{age})}$",
    )
    error_panel.set(ylabel="error size", ylim=(0, None))

    age_panel.plot(times, age, color=style.BLACK, linewidth=1.2)
    for which, marker, colour, label in (
        (path.delivered, "^", style.GREEN, "sample taken, delivered"),
        (~path.delivered, "x", style.RED, "sample taken, lost"),
    ):
        taken = path.sample_times[which & (path.sample_times < times[-1])]
        age_panel.plot(taken, 0 * taken, marker, color=colour, markersize=5, clip_on=False, label=label)
    age_panel.set(xlabel="time", ylabel="age", ylim=(0, None))

    for axes in figure.axes:
        axes.set_xlim(0, times[-1])
        axes.label_outer()
    for axes in (signal_panels[0], error_panel, age_panel):
        axes.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    figure.align_ylabels()
    figure.savefig(file, dpi=130)
