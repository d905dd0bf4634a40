"""Read a PingPlotter export: a list of hops, then a table with one column of round trips for each."""

import re
from dataclasses import replace

from aoi_gym.traces.hosts import choose_host
from aoi_gym.traces.options import CONVERT, Options, quoted_line
from aoi_gym.traces.stamps import CLOCK
from aoi_gym.traces.table.layout import TableLayout, is_comment
from aoi_gym.traces.table.reader import read_table
from aoi_gym.traces.trace import Trace

_HEAD = re.compile(r'^"?Host Information\W*\n"?\d+"?([,;\t])(?:.*\n){1,300}?"?Sample Information\b', re.M)
_KINDS = {",": "comma-separated", ";": "semicolon-separated", "\t": "tab-separated"}
_MOST_HEAD_LINES = 400


def read_pingplotter(lines: list[str], options: Options) -> Trace | None:
    """Return None if this is no such export."""
    text = "\n".join(lines[:_MOST_HEAD_LINES])
    if not (head := _HEAD.search(text)):
        return None
    layout = TableLayout(_KINDS[head[1]], [], text.count("\n", 0, head.end()) + 1)
    listed = map(layout.split, head[0].split("\n"))
    hops = {f"hop {cells[0]}": cells[1:] for cells in listed if cells[0].isdecimal()}
    below = range(layout.first_data_line, len(lines))
    rows = [index for index in below if lines[index].strip(" ,;\t") and not is_comment(lines[index])]
    has_times = any(CLOCK.search(lines[index]) for index in rows[:2])
    if has_times and not CLOCK.search(lines[rows[0]]):
        layout = replace(layout, first_data_line=rows.pop(0) + 1)  # a heading, which may be hop numbers
    names = ["time"] * has_times + [f"{hop} (rtt in ms)" for hop in hops]
    for index in rows:
        cells = layout.split(lines[index])
        is_cut_off = index == len(lines) - 1
        if any(map(str.strip, cells[len(names) :])) or (len(cells) < len(names) and not is_cut_off):
            raise ValueError(
                f"this PingPlotter export lists {len(hops)} hops, but {quoted_line(lines, index)} does not "
                f"have one cell for each; export one route, with decimal points, or {CONVERT}"
            )
        # A timeout is "*". N/A, a loss in other tables, may mean here that the hop was not probed.
        lines[index] = lines[index].replace("N/A", "N/A (no sample)")
    notes = ["Read as a PingPlotter export, in which the last hop is the target."]
    hop = None if options.host is None else choose_host(hops, options.host, notes)
    options = replace(options, column=options.column or hop or names[-1], host=None)
    return read_table(lines, replace(layout, names=names), options, notes)
