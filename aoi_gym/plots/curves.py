"""Policies' average penalties against one parameter, at the width of a journal's column."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from aoi_gym.numerics.types import Array
from aoi_gym.plots import style

WIDTH, HEIGHT = 3.5, 2.9  # inches
# Publishers refuse Type 3 fonts.
PRINT = matplotlib.RcParams({"font.size": 8, "legend.fontsize": 7, "pdf.fonttype": 42})
_WIDE_RANGE = 20  # of values, largest over smallest, beyond which a linear axis hides the small ones
_MARKERS_ON_A_CURVE = 4

# Colour, dashes and marker, in the curves' order. The last two tell the curves apart in greyscale.
_OPTIMUM = (style.BLACK, "-", "o")
_RIVALS = [
    (style.RED, ":", "s"),
    (style.BLUE, (0, (4, 3)), "^"),
    (style.GREEN, (0, (2, 2)), "D"),
    (style.PURPLE, (0, (5, 2, 1, 2)), "v"),
    (style.ORANGE, (0, (7, 2)), "P"),
    (style.SKY, (0, (3, 1, 1, 1)), "X"),
    (style.GREY, (0, (1, 3)), "*"),
]


def draw_curves(
    path: Path,
    values: Sequence[float],
    curves: Mapping[str, Array],
    labels: tuple[str, str],
    title: str = "",
) -> None:
    with matplotlib.rc_context(PRINT):
        figure = style.new_figure(WIDTH, HEIGHT)
        draw_panel(figure.axes[0], values, curves, labels, title)
        wide = max(map(len, curves)) > 12
        figure.legend(frameon=False, loc="outside lower center", ncols=2 if wide else 3, handlelength=3)
        figure.savefig(path, dpi=300, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)


def draw_panel(
    axes: Axes, values: Sequence[float], curves: Mapping[str, Array], labels: tuple[str, str], title: str
) -> None:
    """The first curve is the optimum. One with no finite point is left out."""
    looks = itertools.chain([_OPTIMUM], itertools.cycle(_RIVALS))
    for place, ((policy, curve), (colour, dashes, marker)) in enumerate(
        zip(curves.items(), looks, strict=False)
    ):
        if len(shown := np.flatnonzero(np.isfinite(curve))):
            every = -(-len(shown) // _MARKERS_ON_A_CURVE)
            axes.plot(
                values,
                curve,
                label=policy,
                color=colour,
                linestyle=dashes,
                linewidth=1.2 if place else 0.9,
                marker=marker,
                markersize=4,
                markerfacecolor="white" if place else colour,
                markevery=shown[place % every :: every].tolist(),  # staggered, so that equal curves both show
                zorder=2 if place else 1.9,
            )
    averages = np.concatenate(list(curves.values()))
    lowest, highest = (pick(averages[np.isfinite(averages)]) for pick in (np.min, np.max))
    if 0 < _WIDE_RANGE * lowest < highest:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest < 1e3 * lowest else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif lowest >= 0:
        axes.set_ylim(0, 1.05 * highest or 1)
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=(1, 2, 5), integer=not np.mod(values, 1).any()))
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.set_title(title, fontsize="medium")
