"""Tell apart the hosts in `ping` output, and keep the lines of one."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from aoi_gym.traces.hosts import ADDRESS, HOST_NAME, choose_host
from aoi_gym.traces.ping.lines import Event, Footer, Header, Probe, Unread, read_events
from aoi_gym.traces.stamps import Stamps

_PROGRAMS = (".exe", "exception")  # how names end that only look like a host's


def events_of(wanted: str, lines: list[str], stamps: Stamps, notes: list[str]) -> Iterator[Event]:
    """The events of one host, which may answer from several addresses. Fills `stamps` for all lines."""
    name, hosts, named = wanted.strip().lower(), PingHosts(), set[str | None]()
    for event in hosts.survey(read_events(lines, stamps, notes)):
        if isinstance(event, Probe) and event.round_trip >= 0 and _mentions(lines[event.line_index], name):
            named.add(hosts.host_of.get(event.host or ""))
    host = next((host for alias, host in hosts.host_of.items() if alias.lower() == name), None)
    rename: Callable[[Iterator[Event]], Iterator[Event]] | None = None
    if host and hosts.stands_for_others(host, name):
        notes.append(f"Replies from any address count for {wanted!r}, and the first to each probe is used.")
        aliases = {alias for alias, each in hosts.host_of.items() if each == host}
        rename = partial(_named_by_header, aliases)
    elif named - {host}:
        notes.append(
            f"Lines that name {wanted!r} are one link whatever their address; other names are left out."
        )
        rename = partial(_named_by_line, host or name, name, lines)
    events = read_events(lines, Stamps(), notes)
    if rename:
        hosts = PingHosts()
        deque(hosts.survey(rename(events)), maxlen=0)
        events = rename(read_events(lines, Stamps(), notes))
    chosen = choose_host(hosts.names(), wanted, notes)
    return events if chosen is None else hosts.only(chosen, events)


def _mentions(line: str, name: str) -> bool:
    return name in line.lower() and name in HOST_NAME.findall(line.lower())


def _named_by_header(aliases: set[str], events: Iterator[Event]) -> Iterator[Event]:
    """Give the replies under a header of one of the `aliases` to that header's host."""
    current, first_from = None, dict[int, str | None]()
    for event in events:
        if isinstance(event, Header | Footer):
            current = event.host if isinstance(event, Header) and event.host in aliases else None
            first_from.clear()
        elif current and isinstance(event, Probe):
            # Not every ping marks the later replies to a broadcast, which would look like a new run.
            if event.sequence is not None and event.round_trip >= 0:
                is_later = first_from.setdefault(event.sequence, event.host) != event.host
                event = event._replace(marked_duplicate=event.marked_duplicate or is_later)
            event = event._replace(host=current)
        yield event


def _named_by_line(host: str, name: str, lines: list[str], events: Iterator[Event]) -> Iterator[Event]:
    """Give the lines that have this `name` to `host`, and drop the failures of other names."""
    for event in events:
        if isinstance(event, Probe | Unread):
            line = lines[event.line_index].lower()
            if _mentions(line, name):
                event = event._replace(host=host)
            elif (
                isinstance(event, Unread) or (event.sequence is None and math.isnan(event.round_trip))
            ) and any(not other.endswith(_PROGRAMS) for other in HOST_NAME.findall(line)):
                continue
        yield event


class PingHosts:
    """Tells apart the hosts in a log. Each is named as in its header, since it may have many addresses."""

    def __init__(self) -> None:
        self.host_of: dict[str, str] = {}
        self._answering: set[str] = set()
        self._headed: set[str] = set()
        self._answered_for: set[str] = set()  # by an address that has no header
        self._confirmed: set[str] = set()  # a footer counts all the replies under the header
        self._take_turns = self._start_together = False

    def survey(self, events: Iterable[Event]) -> Iterator[Event]:
        """Yield the events unchanged, and record their hosts."""
        current = last_address = None
        replies, follows_header = 0, False
        for event in events:
            if isinstance(event, Probe):
                replies += event.round_trip >= 0 and not event.marked_duplicate
                if event.host and event.host != last_address and not math.isnan(event.round_trip):
                    last_address = event.host
                    host = self.host_of.setdefault(event.host, event.host)
                    self._answering.add(host)
                    self._take_turns |= host != current
                    if current and host not in self._headed:
                        self._answered_for.add(current)
            elif isinstance(event, Header) and event.host:
                names = [name for name in (event.host, event.address) if name]
                current = next((self.host_of[name] for name in names if name in self.host_of), event.host)
                self.host_of |= dict.fromkeys(names, current)
                self._headed.add(current)
                self._start_together |= follows_header
                last_address, replies = None, 0
            elif isinstance(event, Footer) and current and event.received == replies:
                self._confirmed.add(current)
            follows_header = isinstance(event, Header)
            yield event

    def stands_for_others(self, host: str, name: str) -> bool:
        """Whether others answer for `host`, asked for as `name`: a broadcast, or a name that moves."""
        is_moving = host in self._confirmed and not ADDRESS.match(name)
        is_silent = host not in self._answering
        return host in self._answered_for and not self._start_together and (is_silent or is_moving)

    @property
    def has_one_header(self) -> bool:
        return len(self._headed) == 1

    def names(self) -> dict[str, list[str]]:
        """Each host with all its names."""
        # A lone target may answer from another of its addresses.
        is_one = len(self._headed) == len(self._answering) == 1
        names: dict[str, list[str]] = {}
        for name, host in self.host_of.items():
            names.setdefault(min(self._headed) if is_one else host, []).append(name)
        return names

    def only(self, chosen: str, events: Iterable[Event]) -> Iterator[Event]:
        """Yield the events of one host. An event that names no host belongs to the last header."""
        current = None
        for event in events:
            host = self.host_of.get(event.host or "")
            if isinstance(event, Header):
                current = host
            elif not self._take_turns:
                host = current
            elif host is None and not isinstance(event, Footer):
                # The host is unknown. A numbered loss can be dropped, since it also shows as a gap.
                if isinstance(event, Unread):
                    yield event
                elif event.sequence is None:
                    yield Unread(event.line_index, not math.isnan(event.round_trip))
            if host == chosen:
                yield event
