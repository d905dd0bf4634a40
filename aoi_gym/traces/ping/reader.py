"""Read the output of Linux, macOS or Windows `ping` as a trace."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.traces import send_times
from aoi_gym.traces.hosts import choose_host
from aoi_gym.traces.options import Options, quoted_line
from aoi_gym.traces.ping.hosts import PingHosts, events_of
from aoi_gym.traces.ping.lines import Event, Probe, Unread, is_timed_without_ttl, read_events, words_of
from aoi_gym.traces.ping.runs import NO_REPLY, PingRun, RunSorter
from aoi_gym.traces.stamps import Stamps
from aoi_gym.traces.trace import Trace
from aoi_gym.traces.words import unit_named, wording

_FIELD = re.compile(r"(?<!\w)\w+[=<](?:[-\d]\S*|n/a)")
_FAILED_START = re.compile(r"\bping6?: |could not find|fail|\berror\b", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{2,}")


def read_ping(lines: list[str], options: Options) -> Trace:
    options.refuse_table_options("ping output")
    notes = ["Read as ping output, in ms.", "Each round trip is split in half, forward and backward."]
    stamps, hosts = Stamps(), PingHosts()
    if options.host is None:
        events = hosts.survey(read_events(lines, stamps, notes))
    else:
        events = events_of(options.host, lines, stamps, notes)
    sorter = RunSorter(_doubt_odd_replies(events, lines) if any(map(is_timed_without_ttl, lines)) else events)
    # Several addresses are one target if there is one header, no duplicates, and the footers agree.
    if (
        sorter.duplicates
        or not hosts.has_one_header
        or not all(run.is_confirmed for run in sorter.runs if run)
    ):
        choose_host(hosts.names(), None, notes)
    if not any(sorter.runs):
        raise ValueError("this looks like ping output, but has no reply with a time; save ping's full output")
    is_loop = sum(map(bool, sorter.runs)) > 1 and all(run.replies <= 1 for run in sorter.runs)
    _account_for_unread(sorter.runs, is_loop, lines, options, notes)
    notes += _notes_on(sorter)
    runs = [run for run in sorter.runs if len(run)]
    if len(runs) > 1:
        notes.append(f"Joined {len(runs):,} runs of ping, one after the other.")
    arrivals = stamps.milliseconds(notes)
    has_failed_starts = any(run.is_between_runs for run in runs) and not np.isnan(arrivals).all()
    if is_loop or has_failed_starts:
        # Keep the time between runs: it is the interval of a loop around `ping -c 1`, or an outage.
        round_trips = [round_trip for run in runs for round_trip in run.round_trips]
        runs = [
            PingRun(round_trips=round_trips, reply_lines=[line for run in runs for line in run.reply_lines])
        ]
    times = send_times.back_to_back(
        [_send_times(run, lines, arrivals, options.interval, notes) for run in runs]
    )
    halves = np.concatenate([run.round_trips for run in runs]) / 2
    return Trace(times, halves, halves, np.isnan(halves), tuple(dict.fromkeys(notes)))


def _doubt_odd_replies(events: Iterable[Event], lines: list[str]) -> Iterator[Event]:
    """Mark as unread any reply worded unlike the fastest ones: some tools print a time for a loss too."""
    events, by_wording = list(events), defaultdict[str, list[Probe]](list)
    for event in events:
        if isinstance(event, Probe) and event.round_trip >= 0:
            line = lines[event.line_index]
            if event.sequence is None and not is_timed_without_ttl(line):
                continue  # A line with a TTL is always a reply.
            words = _WORD.findall(_FIELD.sub("", words_of(line))) if is_timed_without_ttl(line) else []
            phrase = " ".join(word for word in words if word != "DUP" and not unit_named(word))
            by_wording[phrase].append(event)
    if by_wording:
        medians = {
            words: np.median([each.round_trip for each in group]) for words, group in by_wording.items()
        }
        del by_wording["" if "" in medians else min(medians, key=medians.__getitem__)]
    odd = {probe.line_index for group in by_wording.values() for probe in group}
    for event in events:
        if isinstance(event, Probe) and event.line_index in odd:
            event = Unread(event.line_index, may_be_reply=True)
        yield event


def _account_for_unread(
    runs: list[PingRun], is_loop: bool, lines: list[str], options: Options, notes: list[str]
) -> None:
    def has_failed(run: PingRun) -> bool:
        texts = [wording(lines[each.line.line_index]) for each in run.unread]
        return len(set(texts)) < len(texts) or any(map(_FAILED_START.search, texts))

    # Between two runs there are no probes, unless a script started ping there and it failed.
    doubts = [run.doubtful(index > 0 and (is_loop or has_failed(run))) for index, run in enumerate(runs)]
    doubtful = [each.line.line_index for doubt in doubts for each in doubt]
    harmless = sorted({each.line.line_index for run in runs for each in run.unread} - set(doubtful))
    if harmless:
        first = quoted_line(lines, harmless[0])
        notes.append(f"Lines that cannot be probes ignored: {len(harmless):,}, starting with {first}.")
    if doubtful and options.are_lost(
        len(doubtful), f"{quoted_line(lines, doubtful[0])} may be a reply or a loss", notes
    ):
        for run, doubt in zip(runs, doubts, strict=True):
            run.add_losses([each.position for each in doubt])


def _send_times(
    run: PingRun, lines: list[str], arrivals: Array, interval: float | None, notes: list[str]
) -> Array:
    if interval is not None:
        return send_times.evenly_spaced(len(run), interval, notes)
    reply_lines, round_trips = np.array(run.reply_lines), np.array(run.round_trips)
    stamps = send_times.without_repeats(
        np.where(reply_lines == NO_REPLY, np.nan, arrivals[reply_lines]), notes
    )
    # Unix ping sends on a timer. Windows ping and most scripts wait for each outcome.
    awaits_losses = not run.numbered or "icmp_" not in lines[reply_lines.max()]
    if (times := send_times.completed(stamps - round_trips, round_trips, notes, awaits_losses)) is not None:
        notes.append("Send times are each reply's time stamp minus its round trip.")
        return times
    if run.footer and run.footer.elapsed and run.footer.sent > 1:
        notes.append("With no time stamps, probes are spread evenly over the time in ping's footer.")
        # The footer's time runs from the first send to the last.
        return np.arange(len(run)) * run.footer.elapsed / (run.footer.sent - 1)
    if not run.numbered and run.replies < len(run):
        notes.append("Windows ping waits for its timeout at each loss, so outages lasted longer than shown.")
    return send_times.evenly_spaced(len(run), None, notes)


def _notes_on(sorter: RunSorter) -> list[str]:
    notes = []
    if any(run.numbered and run.replies < len(run) for run in sorter.runs):
        notes.append("Sequence numbers with no reply count as lost.")
    if sorter.duplicates:
        notes.append(f"Duplicate replies dropped: {sorter.duplicates:,}.")
    if sorter.unplaced_losses:
        notes.append(f"Losses that only a footer shows are put at the end: {sorter.unplaced_losses:,}.")
    for run in sorter.runs:
        if run.footer and not run.is_confirmed:
            notes.append(
                f"A footer reports {run.footer.sent:,} sent and {run.footer.received:,} received, "
                f"but the lines above it show {len(run):,} and {run.replies:,}; the lines are used."
            )
            break
    return notes
