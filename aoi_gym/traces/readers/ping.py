"""Read the output of Linux, macOS or Windows `ping` as a trace."""

import numpy as np

from aoi_gym.model.types import Array
from aoi_gym.traces.readers import send_times
from aoi_gym.traces.readers.ping_lines import read_events
from aoi_gym.traces.readers.ping_runs import NO_REPLY, Run, RunSorter
from aoi_gym.traces.readers.send_times import DEFAULT_INTERVAL_MS, INTERVAL_OPTION
from aoi_gym.traces.readers.stamps import Stamps
from aoi_gym.traces.trace import Trace


def read_ping(lines: list[str], interval: float | None) -> Trace:
    notes = ["Read as ping output, in ms.", "Each round trip is split in half, forward and backward."]
    stamps = Stamps()
    sorter = RunSorter(read_events(lines, stamps, notes))
    runs = [run for run in sorter.runs if len(run)]
    if not runs:
        raise ValueError("this looks like ping output, but has no reply with a time; save ping's full output")
    notes += _notes_on(sorter, lines)
    if len(runs) > 1:
        notes.append(f"Joined {len(runs):,} runs of ping, one after the other.")
    if len(runs) > 1 and all(len(run) == 1 for run in runs):
        # In a loop around `ping -c 1`, the time between runs is the probe interval.
        runs = [
            Run(round_trips=[r.round_trips[0] for r in runs], reply_lines=[r.reply_lines[0] for r in runs])
        ]
    arrivals = stamps.milliseconds(notes)
    times = send_times.back_to_back([_send_times(run, arrivals, interval, notes) for run in runs])
    halves = np.concatenate([run.round_trips for run in runs]) / 2
    return Trace(times, halves, halves, np.isnan(halves), tuple(dict.fromkeys(notes)))


def _send_times(run: Run, arrivals: Array, interval: float | None, notes: list[str]) -> Array:
    if interval is not None:
        notes.append(f"Probes are {interval:g} ms apart, as given.")
        return send_times.evenly_spaced(len(run), interval)
    reply_lines = np.array(run.reply_lines)
    stamps = np.where(reply_lines == NO_REPLY, np.nan, arrivals[reply_lines])
    if not np.isnan(stamps).all():
        times = send_times.completed(send_times.without_repeats(stamps, notes) - run.round_trips, notes)
        if times is not None:
            notes.append("Send times are each reply's time stamp minus its round trip.")
            return times
    if run.footer and run.footer.elapsed and run.footer.sent > 1:
        notes.append("With no time stamps, probes are spread evenly over the time in ping's footer.")
        # That time runs from the first send to the last.
        return send_times.evenly_spaced(len(run), run.footer.elapsed / (run.footer.sent - 1))
    notes.append(
        f"With no time stamps, probes are taken as 1 s apart, ping's default; see {INTERVAL_OPTION}."
    )
    if not run.numbered and run.replies < len(run):
        notes.append("Windows ping pauses for its timeout at each loss, so outages lasted longer than this.")
    return send_times.evenly_spaced(len(run), DEFAULT_INTERVAL_MS)


def _notes_on(sorter: RunSorter, lines: list[str]) -> list[str]:
    notes = []
    if any(run.numbered and run.replies < len(run) for run in sorter.runs):
        notes.append("Sequence numbers with no reply count as lost.")
    if sorter.duplicates:
        notes.append(f"Duplicate replies dropped: {sorter.duplicates:,}.")
    if ignored := [index for run in sorter.runs for _, index in run.unrecognised]:
        first = f"line {ignored[0] + 1}: {lines[ignored[0]].strip()[:60]!r}"
        notes.append(f"Unrecognised or cut-off lines ignored: {len(ignored):,}, starting with {first}.")
    for run in sorter.runs:
        # Windows counts "unreachable" as received, so only its number sent can be compared.
        footer = run.footer
        if footer and (footer.sent != len(run) or (run.numbered and footer.received != run.replies)):
            notes.append(
                f"A footer reports {footer.sent:,} sent and {footer.received:,} received, "
                f"but the lines above it show {len(run):,} and {run.replies:,}; the lines are used."
            )
            break
    return notes
