"""Draws `capacity.png`: the optimum and two simple rules against the battery's capacity."""

from pathlib import Path

from aoi_gym import Scenario, load_scenario, solve, threshold_performance
from aoi_gym.plots import style

CAPACITIES = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32]
TITLES = {"harvest": "average age", "reserve": "average squared age"}

figure = style.new_figure(9, 3.4, columns=2)
for axes, (name, title) in zip(figure.axes, TITLES.items(), strict=True):
    named = load_scenario(name)
    rate = named.battery.rate
    endless = solve(Scenario(named.forward, named.backward, named.loss, named.penalty, max_rate=rate))
    scenarios = [named.replace(battery=(capacity, rate)) for capacity in CAPACITIES]
    for label, threshold, colour in [
        ("send whenever there is energy", 0, style.RED),
        ("the paper's rule", endless.threshold, style.ORANGE),
    ]:
        averages = [threshold_performance(each, threshold).average_penalty for each in scenarios]
        axes.plot(CAPACITIES, averages, color=colour, label=label)
    optima = [solve(each).average_penalty for each in scenarios]
    axes.plot(CAPACITIES, optima, "o-", color=style.BLUE, label="the optimum")
    axes.axhline(endless.average_penalty, label="an endless battery", **style.OPTIMUM)
    axes.set_xscale("log", base=2)
    axes.set_xticks([1, 2, 4, 8, 16, 32], ["1", "2", "4", "8", "16", "32"])
    axes.set(xlabel="capacity", ylabel=title, ylim=(0, None))
    print(name, [f"{each / endless.average_penalty - 1:.1%}" for each in optima])
figure.axes[0].legend(frameon=False, loc="lower left", ncols=2, fontsize=8)
figure.savefig(Path(__file__).with_name("capacity.png"))
