"""Bring every run of a sweep to an end."""

import contextlib
import re
from collections.abc import Callable, Generator, Mapping, Sequence
from pathlib import Path
from typing import Any

from aoi_gym.sweeps.criteria import run_row
from aoi_gym.sweeps.outcome import Outcome, saved_outcome
from aoi_gym.sweeps.plan import Cell, Run
from aoi_gym.sweeps.summary import describe_run
from aoi_gym.text import read_text
from aoi_gym.train import folder

Executor = Callable[[Sequence[Run]], Generator[tuple[Run, Outcome], None, None]]

RESULTS, REPORT = "results.csv", "report.html"
_REPORT_TITLE = "<title>aoi-gym sweep</title>"
_FIRST_COLUMNS = ["scenario", "learner", "reward", "uses_model"]  # in every release


def require_replaceable(cells: Sequence[Cell], out: Path) -> None:
    """Refuse an `out` in which the sweep would write over something that no sweep wrote."""
    if out.exists() and not out.is_dir():
        raise ValueError(f"{out} is a file: give --out a folder")
    columns = set(run_row(cells[0], cells[0].runs[0], None))

    def is_our_table(text: str) -> bool:
        """A spreadsheet may have saved it again, but any column of the user's makes it theirs."""
        header = re.findall(r'[^,;\t"]+', text.partition("\n")[0])
        return header[: len(_FIRST_COLUMNS)] == _FIRST_COLUMNS and columns.issuperset(header)

    for path, is_ours in ((out / RESULTS, is_our_table), (out / REPORT, lambda text: _REPORT_TITLE in text)):
        with contextlib.suppress(ValueError):  # a folder, or no text
            if not path.exists() or is_ours(read_text(path)):
                continue
        raise FileExistsError(
            f"{path} is not as a sweep wrote it, so it is left alone: move it away, or choose another --out"
        )


def complete(
    cells: Sequence[Cell], out: Path, execute: Executor, note: Callable[[str], None]
) -> dict[Run, Outcome]:
    """Keeps the CSV up to date on the way. The caller holds the lock on `out`."""
    # Seed by seed, so that a sweep cut short has something in every cell.
    runs = [run for same_seed in zip(*(cell.runs for cell in cells), strict=True) for run in same_seed]
    cell_of = {run: cell for cell in cells for run in cell.runs}
    outcomes = {run: outcome for run in runs if (outcome := saved_outcome(run))}
    left = [run for run in runs if run not in outcomes]
    refused = [run for run, outcome in outcomes.items() if outcome.result is None]
    note(f"Runs: {len(outcomes) - len(refused)} already finished, {len(left)} to train")
    if any(run.job.is_own and outcome.result for run, outcome in outcomes.items()):
        note(
            "Your learner's modules are as they were. If a file that it reads has changed, use another --out"
        )
    for run in refused:
        note(describe_run(cell_of[run], run, outcomes[run]))
    (out / REPORT).unlink(missing_ok=True)  # an earlier sweep's would contradict the new CSV
    folder.write_csv(out / RESULTS, result_rows(cells, outcomes))
    with contextlib.closing(execute(left)) as ended:
        for run, outcome in ended:
            outcomes[run] = outcome
            folder.write_csv(out / RESULTS, result_rows(cells, outcomes))
            note(f"[{len(outcomes)}/{len(runs)}] {describe_run(cell_of[run], run, outcome)}")
    return outcomes


def result_rows(cells: Sequence[Cell], outcomes: Mapping[Run, Outcome]) -> list[dict[str, Any]]:
    return [run_row(cell, run, outcomes.get(run)) for cell in cells for run in cell.runs]
