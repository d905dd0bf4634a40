"""Tell apart the hosts in `ping` output, whether they follow one another or take turns."""

import math
from collections.abc import Iterable, Iterator

from aoi_gym.traces.readers.ping_lines import Event, Footer, Header, Probe, Unread


class PingHosts:
    """A host goes by the name in its header, since one name may have several addresses."""

    def __init__(self) -> None:
        self._host_of: dict[str, str] = {}
        self._answering: set[str] = set()
        self._headed: set[str] = set()
        self._take_turns = False

    def survey(self, events: Iterable[Event]) -> Iterator[Event]:
        """Pass the events on, noting the hosts."""
        current = last_address = None
        for event in events:
            if isinstance(event, Probe):
                if event.host and event.host != last_address and not math.isnan(event.round_trip):
                    last_address = event.host
                    host = self._host_of.setdefault(event.host, event.host)
                    self._answering.add(host)
                    self._take_turns |= host != current
            elif isinstance(event, Header) and event.host:
                names = [name for name in (event.host, event.address) if name]
                current = next((self._host_of[name] for name in names if name in self._host_of), event.host)
                self._host_of |= dict.fromkeys(names, current)
                self._headed.add(current)
                last_address = None
            yield event

    @property
    def has_one_header(self) -> bool:
        return len(self._headed) == 1

    def names(self) -> dict[str, list[str]]:
        """Each host with all its names."""
        # A lone target may answer from another of its addresses.
        is_one = len(self._headed) == len(self._answering) == 1
        names: dict[str, list[str]] = {}
        for name, host in self._host_of.items():
            names.setdefault(min(self._headed) if is_one else host, []).append(name)
        return names

    def only(self, chosen: str, events: Iterable[Event]) -> Iterator[Event]:
        """Pass on the events of one host. One that names no host belongs to the last header."""
        current = None
        for event in events:
            host = self._host_of.get(event.host or "")
            if isinstance(event, Header):
                current = host
            elif not self._take_turns:
                host = current
            elif host is None and not isinstance(event, Footer):
                # Nobody knows whose line this is. If it has a number, the gap will show the loss.
                if isinstance(event, Unread):
                    yield event
                elif event.sequence is None:
                    yield Unread(event.line_index, not math.isnan(event.round_trip))
            if host == chosen:
                yield event
