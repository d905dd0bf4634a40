"""Sort the lines of `ping` output into runs."""

import math
from collections.abc import Iterable
from itertools import chain, pairwise

from aoi_gym.traces.readers.options import check_size
from aoi_gym.traces.readers.ping_lines import Event, Footer, Header, Probe, Unread
from aoi_gym.traces.readers.ping_runs import (
    ABOUT_TO_WRAP,
    NO_REPLY,
    RESTART_BELOW,
    SEQUENCE_RANGE,
    Placed,
    Run,
)


class RunSorter:
    """Holds the `runs` that the events make up, and counts what was met on the way."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.runs = [Run()]
        self.duplicates = self.unplaced_losses = 0
        self._probes = 0
        for event, following in pairwise(chain(events, [None])):
            if isinstance(event, Probe):
                if not self._add_if_next(event):
                    self._add(event, _fresh_sequence(following))
            elif isinstance(event, Header):
                self.runs.append(Run(event.first_sequence))
            elif isinstance(event, Footer):
                self._close(self.runs[-1], event)
                self.runs.append(Run())
            elif isinstance(event, Unread):
                self.runs[-1].unread.append(Placed(len(self.runs[-1]), event))
        for run in self.runs:
            if not run.footer:
                run.add_losses(run.bare_losses)

    def _add_if_next(self, probe: Probe) -> bool:
        """Take the usual case quickly: a reply to the probe after the last one."""
        run = self.runs[-1]
        if not run.numbered or math.isnan(probe.round_trip):
            return False
        if probe.sequence != ((run.first_sequence or 0) + len(run.round_trips)) % SEQUENCE_RANGE:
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
                self.runs.append(run := Run())
            slot = len(run)
        else:
            if not run.numbered:
                run = self._start_numbering(probe.sequence, is_reply)
            slot = run.slot_of(probe.sequence)
            if slot < len(run) and _is_restart(run, slot, probe, next_sequence):
                self.runs.append(Run())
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

    def _start_numbering(self, sequence: int, is_reply: bool) -> Run:
        run = self.runs[-1]
        # With no header, what comes before a first probe is an earlier run's.
        if run.replies or (len(run) and run.first_sequence is None and is_reply and sequence <= 1):
            self.runs.append(run := Run())
        # Errors without a number are reported again with one, or show as a gap.
        run.round_trips, run.reply_lines, run.numbered = [], [], True
        if run.first_sequence is None or sequence < run.first_sequence:
            run.first_sequence = sequence
        return run

    def _close(self, run: Run, footer: Footer) -> None:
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
            # Windows prints one line per probe, so these are losses in a language that is not listed.
            run.add_losses([each.position for each in run.unread])
            run.unread.clear()
        elif agrees and not run.unread:
            self.unplaced_losses += missing
            self._insert_losses(run, len(run), missing)

    def _insert_losses(self, run: Run, position: int, count: int) -> None:
        self._probes += count
        check_size(self._probes)
        run.round_trips[position:position] = [math.nan] * count
        run.reply_lines[position:position] = [NO_REPLY] * count


def _fresh_sequence(event: Event | None) -> int | None:
    return event.sequence if isinstance(event, Probe) and not event.marked_duplicate else None


def _is_restart(run: Run, slot: int, probe: Probe, next_sequence: int | None) -> bool:
    """Tell a new run from a late or repeated reply, after which the old numbering would carry on."""
    if probe.marked_duplicate or (slot == len(run) - 1 and slot > 0):
        return False
    if slot < -ABOUT_TO_WRAP:
        return True
    if next_sequence is None:
        return run.is_answered(slot) and not math.isnan(probe.round_trip)
    next_slot = run.slot_of(next_sequence)
    if run.is_answered(slot):
        return next_slot < len(run)
    return run.is_answered(next_slot) and slot < RESTART_BELOW
