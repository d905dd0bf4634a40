"""Numbers as tables, figures and reports show them."""

import math


def percent(fraction: float) -> str:
    return f"{100 * fraction:.3f}%" if math.isfinite(fraction) else "infinite"


def number(value: float | None) -> str:
    if value is None or math.isinf(value):
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
