"""A run of `ping`, with one slot for each probe that was sent."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from aoi_gym.traces.readers.ping_lines import Footer, Unread

NO_REPLY = -1

SEQUENCE_RANGE = 2**16
# A fall to a number this low is a restart, unless the last number was about to wrap.
RESTART_BELOW = 10
ABOUT_TO_WRAP = 100
_LATEST_REPLY = 5000  # probes: a minute and more at any usual rate


class Placed(NamedTuple):
    """An unread line, and the number of probes before it."""

    position: int
    line: Unread


@dataclass(slots=True)
class Run:
    """One invocation of ping. Slot i is for the unwrapped sequence number `first_sequence + i`."""

    first_sequence: int | None = None
    numbered: bool = False
    footer: Footer | None = None
    round_trips: list[float] = field(default_factory=list)
    reply_lines: list[int] = field(default_factory=list)
    unread: list[Placed] = field(default_factory=list)
    # Where a numbered run reports a loss without its number.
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
        """Place a 16-bit sequence number relative to the highest one so far."""
        last_slot = len(self) - 1
        highest = (self.first_sequence or 0) + last_slot
        if not self.round_trips:
            return sequence - highest - 1
        ahead = (sequence - highest) % SEQUENCE_RANGE
        behind = SEQUENCE_RANGE - ahead
        if sequence % SEQUENCE_RANGE >= highest % SEQUENCE_RANGE:
            is_ahead = highest < SEQUENCE_RANGE or behind > _LATEST_REPLY
        else:
            is_ahead = ahead < (ABOUT_TO_WRAP if sequence < RESTART_BELOW else SEQUENCE_RANGE // 2)
        return last_slot + (ahead if is_ahead else -behind)
