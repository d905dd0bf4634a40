"""A sweep's report as one HTML file that needs no other."""

import base64
import io
import statistics
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from aoi_gym.plots.run import LEAST_GAP
from aoi_gym.plots.sweep import draw_profile, draw_scenario
from aoi_gym.problems.solving import solution_of
from aoi_gym.sweeps.criteria import Verdict, run_row
from aoi_gym.sweeps.outcome import Outcome
from aoi_gym.sweeps.plan import Cell, Run
from aoi_gym.sweeps.standings import METHOD, standings, standings_table
from aoi_gym.sweeps.summary import caveats, criteria_in_words, describe_run, headline, verdict_table
from aoi_gym.train import folder

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>aoi-gym sweep</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 75em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 1em 0 }
th, td { padding: .25em .6em; border-bottom: 1px solid #ddd; text-align: right }
:is(th, td):first-child, .verdicts :is(th, td):is(:nth-child(2), :last-child) { text-align: left }
.pass td:last-child { color: #00694d; font-weight: 600 }
.fail td:last-child { color: #b03a00; font-weight: 600 }
img { max-width: 100% }
</style></head><body>
<h1>aoi-gym sweep</h1>"""
_SHAPE = (
    "With independent delays, the optimal policy does not wait after a NACK, and after an early ACK it waits "
    "until the age reaches the threshold. So “NACK wait” should be near zero and “ACK age+wait” near "
    "“threshold”; both are medians over the seeds. A Markov link has no threshold."
)
_FIGURES = (
    "In the figures a line is the median over the finished seeds, and its band runs from the least to the "
    "greatest. Points of a learning curve come from a shorter simulation than the final gap, and gaps "
    f"below {LEAST_GAP:.3%} are drawn there. Waits are drawn at a typical backward delay. With a rate limit, "
    "the whole price of time is β = time price + sample price × limit."
)
_PRICES = {"time price": "time_price", "sample price": "sample_price", "β": "beta"}


def write_report(path: Path, verdicts: Mapping[Cell, Verdict], outcomes: Mapping[Run, Outcome]) -> None:
    classes = [verdict.verdict if verdict.verdict != "not judged" else "" for verdict in verdicts.values()]
    found = standings(list(verdicts), outcomes)
    parts = [_HEAD, _table(standings_table(found), "verdicts"), _tag("p", METHOD)]
    parts += [
        _image(draw_profile(found), "The share of each learner's runs within each gap"),
        _tag("h2", "Cells"),
    ]
    parts += [_tag("p", headline(verdicts)), _table(verdict_table(verdicts), "verdicts", classes)]
    parts += [
        _tag("p", text) for text in (*caveats(verdicts, outcomes), criteria_in_words(), _SHAPE, _FIGURES)
    ]
    failures = [
        _tag("li", describe_run(cell, run, outcomes[run]))
        for cell in verdicts
        for run in cell.runs
        if outcomes[run].result is None
    ]
    if failures:
        parts += [_tag("h2", "Failed runs"), "<ul>", *failures, "</ul>"]
    for name in dict.fromkeys(cell.scenario_name for cell in verdicts):
        cells = [cell for cell in verdicts if cell.scenario_name == name]
        parts += [_tag("h2", name), _figure(cells, outcomes), _table(_price_rows(cells, outcomes), "prices")]
    # A file name need not be valid Unicode.
    folder.write_atomically(path, "\n".join([*parts, "</body></html>\n"]).encode(errors="replace"))


def _figure(cells: Sequence[Cell], outcomes: Mapping[Run, Outcome]) -> str:
    finished = {cell.variant: [run.folder for run in cell.runs if outcomes[run].result] for cell in cells}
    if not any(finished.values()):
        return _tag("p", "No run finished.")
    figure = draw_scenario(cells[0].scenario, finished)
    return _image(figure, f"Learning curves, waits and prices on {cells[0].scenario_name}")


def _image(figure: Figure, description: str) -> str:
    figure.savefig(image := io.BytesIO(), format="png", dpi=120)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return f'<img alt="{escape(description)}" src="{source}">'


def _price_rows(cells: Sequence[Cell], outcomes: Mapping[Run, Outcome]) -> list[list[str]]:
    scenario = cells[0].scenario
    optimum, shown = solution_of(scenario), len(_PRICES) if scenario.max_rate else 1
    true_prices = (optimum.average_penalty, optimum.sample_price, optimum.beta)
    table = [["final prices: median (range)", *_PRICES], ["true", *(f"{price:.5g}" for price in true_prices)]]
    for cell in cells:
        if rows := [run_row(cell, run, outcomes[run]) for run in cell.runs if outcomes[run].result]:
            spreads = [_spread([row[column] for row in rows]) for column in _PRICES.values()]
            table.append([cell.variant.label, *spreads])
    return [row[: 1 + shown] for row in table]


def _spread(values: Sequence[float]) -> str:
    return f"{statistics.median(values):.5g} ({min(values):.5g} to {max(values):.5g})"


def _table(rows: Sequence[Sequence[str]], kind: str, classes: Sequence[str] = ()) -> str:
    header, *body = rows
    lines = [f'<table class="{kind}">', f"<tr>{''.join(_tag('th', text) for text in header)}</tr>"]
    for row, name in zip(body, classes or [""] * len(body), strict=True):
        lines.append(f'<tr class="{name}">{"".join(_tag("td", text) for text in row)}</tr>')
    return "\n".join([*lines, "</table>"])


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
