"""Group the lines of `ping` output into runs, with one slot for each probe that was sent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from aoi_gym.traces.options import check_size
from aoi_gym.traces.ping.lines import Event, Footer, Header, Probe, Unread

NO_REPLY = -1

_SEQUENCE_RANGE = 2**16
# A drop to a sequence number this low is a restart, unless the counter was about to wrap.
RESTART_BELOW = 10
_ABOUT_TO_WRAP = 100
_LATEST_REPLY = 5000  # how many probes late a reply can be: about a minute or more at usual rates


class Placed(NamedTuple):
    """An unread line, and the number of probes before it."""

    position: int
    line: Unread


@dataclass(slots=True)
class PingRun:
    """One invocation of ping. Slot i is for the unwrapped sequence number `first_sequence + i`."""

    first_sequence: int | None = None
    numbered: bool = False
    footer: Footer | None = None
    round_trips: list[float] = field(default_factory=list)
    reply_lines: list[int] = field(default_factory=list)
    unread: list[Placed] = field(default_factory=list)
    # The positions of losses that were reported without a sequence number.
    bare_losses: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.round_trips)

    @property
    def replies(self) -> int:
        return len(self) - self.reply_lines.count(NO_REPLY)

    @property
    def is_confirmed(self) -> bool:
        """Whether the footer agrees with the lines. Windows counts "unreachable" as received."""
        footer = self.footer
        return (
            footer is not None
            and footer.sent == len(self)
            and (footer.received == self.replies or not self.numbered)
        )

    @property
    def is_between_runs(self) -> bool:
        """Whether this holds only what was printed while no ping was running."""
        return self.first_sequence is None and not (self.numbered or self.footer or self.replies)

    def doubtful(self, is_in_loop: bool) -> list[Placed]:
        """The unread lines that could be replies or losses."""
        if not self.unread or self.is_confirmed:
            return []
        if not self.numbered:
            if is_in_loop or self.round_trips or not self.is_between_runs:
                return self.unread
            # Between runs, one line with a number in it is a title.
            replies = [each for each in self.unread if each.line.may_be_reply]
            return replies if len(replies) > 1 else []
        # Between two numbers a loss shows as a gap, but so would a reply that was not read.
        has_gaps, end = self.replies < len(self), len(self)
        return [
            each
            for each in self.unread
            if each.position == end or (each.line.may_be_reply and (has_gaps or each.position == 0))
        ]

    def add_losses(self, positions: list[int]) -> None:
        """Insert a loss at each position, except where a gap in the numbers has counted it."""
        if self.numbered:
            positions = [position for position in positions if position == len(self)]
        if positions:
            self.round_trips = np.insert(self.round_trips, positions, math.nan).tolist()
            self.reply_lines = np.insert(np.array(self.reply_lines, int), positions, NO_REPLY).tolist()

    def is_answered(self, slot: int) -> bool:
        return 0 <= slot < len(self) and self.reply_lines[slot] != NO_REPLY

    def slot_of(self, sequence: int) -> int:
        """The slot of a 16-bit sequence number, unwrapped relative to the highest one so far."""
        last_slot = len(self) - 1
        highest = (self.first_sequence or 0) + last_slot
        if not self.round_trips:
            return sequence - highest - 1
        ahead = (sequence - highest) % _SEQUENCE_RANGE
        behind = _SEQUENCE_RANGE - ahead
        if sequence % _SEQUENCE_RANGE >= highest % _SEQUENCE_RANGE:
            is_ahead = highest < _SEQUENCE_RANGE or behind > _LATEST_REPLY
        else:
            is_ahead = ahead < (_ABOUT_TO_WRAP if sequence < RESTART_BELOW else _SEQUENCE_RANGE // 2)
        return last_slot + (ahead if is_ahead else -behind)


class RunSorter:
    """Groups events into `runs`, and counts duplicates and the losses that only a footer shows."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.runs = [PingRun()]
        self.duplicates = self.unplaced_losses = 0
        self._probes = 0
        for event, following in pairwise(chain(events, [None])):
            if isinstance(event, Probe):
                if not self._add_if_next(event):
                    self._add(event, _fresh_sequence(following))
            elif isinstance(event, Header):
                self.runs.append(PingRun(event.first_sequence))
            elif isinstance(event, Footer):
                self._close(self.runs[-1], event)
                self.runs.append(PingRun())
            elif isinstance(event, Unread):
                self.runs[-1].unread.append(Placed(len(self.runs[-1]), event))
        for run in self.runs:
            if not run.footer:
                run.add_losses(run.bare_losses)

    def _add_if_next(self, probe: Probe) -> bool:
        """The fast path: a reply with the next sequence number."""
        run = self.runs[-1]
        if not run.numbered or math.isnan(probe.round_trip):
            return False
        if probe.sequence != ((run.first_sequence or 0) + len(run.round_trips)) % _SEQUENCE_RANGE:
            return False
        self._probes += 1
        run.round_trips.append(probe.round_trip)
        run.reply_lines.append(probe.line_index)
        return True

    def _add(self, probe: Probe, next_sequence: int | None) -> None:
        run, is_reply = self.runs[-1], not math.isnan(probe.round_trip)
        if probe.sequence is None:
            if run.numbered and not is_reply:
                run.bare_losses.append(len(run))
                return
            if run.numbered:
                self.runs.append(run := PingRun())
            slot = len(run)
        else:
            if not run.numbered:
                run = self._start_numbering(probe.sequence, is_reply)
            slot = run.slot_of(probe.sequence)
            if slot < len(run) and _is_restart(run, slot, probe, next_sequence):
                self.runs.append(PingRun())
                run, slot = self._start_numbering(probe.sequence, is_reply), 0
            elif slot < 0:
                if not is_reply or probe.marked_duplicate:
                    return
                self._insert_losses(run, 0, -slot)
                run.first_sequence, slot = (run.first_sequence or 0) + slot, 0
        if slot >= len(run):
            self._insert_losses(run, len(run), slot + 1 - len(run))
        if is_reply and run.reply_lines[slot] != NO_REPLY:
            self.duplicates += 1
        elif is_reply:
            run.round_trips[slot], run.reply_lines[slot] = probe.round_trip, probe.line_index

    def _start_numbering(self, sequence: int, is_reply: bool) -> PingRun:
        run = self.runs[-1]
        # With no header, what comes before a first probe is an earlier run's.
        if run.replies or (len(run) and run.first_sequence is None and is_reply and sequence <= 1):
            self.runs.append(run := PingRun())
        # Errors without a number are reported again with one, or show as a gap.
        run.round_trips, run.reply_lines, run.numbered = [], [], True
        if run.first_sequence is None or sequence < run.first_sequence:
            run.first_sequence = sequence
        return run

    def _close(self, run: PingRun, footer: Footer) -> None:
        """Add the losses that only the footer reveals, if it describes the replies that were read."""
        run.footer = footer
        missing, agrees = footer.sent - len(run), footer.received == run.replies
        if missing <= 0:
            return
        if run.numbered or not (run.round_trips or run.unread):
            if agrees:
                first_seen = footer.first_sequence if run.first_sequence is None else run.first_sequence
                leading = min(missing, max(0, first_seen - footer.first_sequence))
                self._insert_losses(run, 0, leading)
                self._insert_losses(run, len(run), missing - leading)
        elif missing == len(run.unread) and (
            agrees or not any(each.line.may_be_reply for each in run.unread)
        ):
            # Windows prints one line per probe, so these are losses in an unknown language.
            run.add_losses([each.position for each in run.unread])
            run.unread.clear()
        elif agrees and not run.unread:
            self.unplaced_losses += missing
            self._insert_losses(run, len(run), missing)

    def _insert_losses(self, run: PingRun, position: int, count: int) -> None:
        self._probes += count
        check_size(self._probes)
        run.round_trips[position:position] = [math.nan] * count
        run.reply_lines[position:position] = [NO_REPLY] * count


def _fresh_sequence(event: Event | None) -> int | None:
    return event.sequence if isinstance(event, Probe) and not event.marked_duplicate else None


def _is_restart(run: PingRun, slot: int, probe: Probe, next_sequence: int | None) -> bool:
    """Whether a lower sequence number starts a new run, rather than being a late or duplicate reply."""
    if probe.marked_duplicate or (slot == len(run) - 1 and slot > 0):
        return False
    if slot < -_ABOUT_TO_WRAP:
        return True
    if next_sequence is None:
        return run.is_answered(slot) and not math.isnan(probe.round_trip)
    next_slot = run.slot_of(next_sequence)
    if run.is_answered(slot):
        return next_slot < len(run)
    return run.is_answered(next_slot) and slot < RESTART_BELOW
