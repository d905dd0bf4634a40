"""The look of every figure."""

from typing import Any

from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
BLACK, GREY = "#222222", "#888888"
OPTIMUM: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 1.1, "zorder": 3}


def new_figure(width: float, height: float, rows: int = 1, columns: int = 1) -> Figure:
    """A figure that needs no display and leaves pyplot alone; its panels are `figure.axes`."""
    figure = Figure(figsize=(width, height), dpi=150, layout="constrained")
    figure.subplots(rows, columns)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25, linewidth=0.6)
    return figure
