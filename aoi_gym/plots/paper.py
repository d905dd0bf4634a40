"""Drawing the paper's figures, at the width of a journal's column."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from aoi_gym.plots import style
from aoi_gym.plots.paper_curves import Curves, PaperFigure

_WIDTH, _HEIGHT = 3.5, 2.7  # inches
_PRINT = matplotlib.RcParams(
    {"font.size": 8, "legend.fontsize": 7, "pdf.fonttype": 42}
)  # publishers refuse Type 3 fonts
_WIDE_RANGE = 20  # of values, largest over smallest, beyond which a linear axis hides the small ones

# Colour, dashes and marker, in the legend's order. The last two tell the curves apart in greyscale.
_LOOKS = {
    "zero-wait": (style.RED, ":", "s"),
    "1-wayEF": (style.PURPLE, (0, (5, 2, 1, 2)), "v"),
    "1-way": (style.BLUE, (0, (4, 3)), "^"),
    "2-wayEF": (style.GREEN, (0, (2, 2)), "D"),
    "optimal": (style.BLACK, "-", "o"),
}


def draw_figure(paper_figure: PaperFigure, curves: Curves, folder: Path) -> list[Path]:
    png, pdf = (folder / f"{paper_figure.name}.{suffix}" for suffix in ("png", "pdf"))
    with matplotlib.rc_context(_PRINT):
        figure = style.new_figure(_WIDTH, _HEIGHT)
        _draw_panel(figure.axes[0], paper_figure, curves)
        figure.savefig(png, dpi=300)
        figure.savefig(pdf, metadata={"CreationDate": None})
    return [png, pdf]


def draw_overview(panels: Sequence[tuple[PaperFigure, Curves]], folder: Path) -> Path:
    with matplotlib.rc_context(_PRINT):
        figure = style.new_figure(2 * _WIDTH, 2 * _HEIGHT, rows=2, columns=2)
        for axes, panel in zip(figure.axes, panels, strict=True):
            _draw_panel(axes, *panel)
        figure.savefig(path := folder / "overview.png", dpi=130)
    return path


def _draw_panel(axes: Axes, paper_figure: PaperFigure, curves: Curves) -> None:
    for place, (policy, (colour, dashes, marker)) in enumerate(_LOOKS.items()):
        is_optimal = policy == "optimal"
        axes.plot(
            paper_figure.values,
            curves[policy],
            label=policy,
            color=colour,
            linestyle=dashes,
            linewidth=0.9 if is_optimal else 1.2,
            marker=marker,
            markersize=4,
            markerfacecolor=colour if is_optimal else "white",
            markevery=(place, len(_LOOKS)),  # staggered, so that curves that coincide both show
            zorder=1.9 if is_optimal else 2,
        )
    highest = max(curve.max() for curve in curves.values())
    if highest > _WIDE_RANGE * curves["optimal"].min():
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.legend(frameon=False, handlelength=3.2, loc="upper left")
    else:
        axes.set_ylim(0, 1.35 * highest)  # leaves the legend room above the curves
        axes.set_xticks(paper_figure.values[::2])
        axes.legend(frameon=False, handlelength=2.6, loc="upper center", ncols=3, columnspacing=0.8)
    axes.set(xlabel=paper_figure.axis_label, ylabel=r"average age penalty, $p(\delta) = 2\delta$")
    axes.set_title(paper_figure.settings, fontsize="medium")
