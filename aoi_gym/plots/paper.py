"""Drawing the paper's figures, one by one and together."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib

from aoi_gym.plots import style
from aoi_gym.plots.curves import HEIGHT, PRINT, WIDTH, draw_curves, draw_panel
from aoi_gym.plots.paper_curves import Curves, PaperFigure

_PENALTY_LABEL = r"average age penalty, $p(\delta) = 2\delta$"


def draw_figure(figure: PaperFigure, curves: Curves, folder: Path) -> list[Path]:
    paths = [folder / f"{figure.name}.{suffix}" for suffix in ("png", "pdf")]
    for path in paths:
        draw_curves(
            path, figure.values.tolist(), curves, (figure.axis_label, _PENALTY_LABEL), figure.settings
        )
    return paths


def draw_overview(panels: Sequence[tuple[PaperFigure, Curves]], folder: Path) -> Path:
    with matplotlib.rc_context(PRINT):
        overview = style.new_figure(2 * WIDTH, 1.8 * HEIGHT, rows=2, columns=2)
        for axes, (figure, curves) in zip(overview.axes, panels, strict=True):
            labels = figure.axis_label, _PENALTY_LABEL
            draw_panel(axes, figure.values.tolist(), curves, labels, figure.settings)
        lines = overview.axes[0].get_lines()
        overview.legend(
            handles=lines, frameon=False, loc="outside lower center", ncols=len(lines), handlelength=3
        )
        overview.savefig(path := folder / "overview.png", dpi=130)
    return path
