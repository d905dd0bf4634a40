"""Find the hosts in a log and choose one, since a trace describes a single link."""

import re
from collections.abc import Collection, Mapping

from aoi_gym.traces.options import flag, listed

# Requiring "::" or seven colons keeps clock times from matching as IPv6 addresses.
ADDRESS = re.compile(
    r"(?<![\w.])(?:\d{1,3}(?:\.\d{1,3}){3}(?!\.?\d)"
    r"|(?:[\da-f]{1,4}:){7}[\da-f]{1,4}|(?:[\da-f]{1,4}(?::[\da-f]{1,4})*)?::[\da-f]{1,4}(?:[:.][\da-f]{1,4})*)",
    re.IGNORECASE | re.ASCII,
)
HOST_NAME = re.compile(r"(?<![\w.-])(?:[a-z\d][\w-]*\.)+[a-z]{2,}(?![\w-])", re.IGNORECASE | re.ASCII)

_MOST_LISTED = 10


def choose_host(
    hosts: Mapping[str, Collection[str]], wanted: str | None, notes: list[str], otherwise: str = ""
) -> str | None:
    """Return the host to keep, or None if there is only one. `hosts` maps each host to its aliases."""
    if wanted is None and len(hosts) < 2:
        return None
    if not hosts:
        raise ValueError(f"the log names no host; leave {flag('host')} out")
    choices = listed(list(map(repr, hosts)), _MOST_LISTED)
    if wanted is None:
        raise ValueError(
            f"the log mixes {len(hosts):,} hosts or links: {choices}; "
            f"choose one with {flag('host')}{otherwise}"
        )
    name = wanted.strip().lower()
    matches = [host for host in hosts if host.lower() == name] or [
        host for host, others in hosts.items() if name in map(str.lower, others)
    ]
    if len(matches) != 1:
        raise ValueError(
            f"{flag('host')} {wanted!r} matches {len(matches) or 'no'} hosts; give one of {choices}"
        )
    if len(hosts) == 1:
        return None
    notes.append(f"Only the probes of {matches[0]!r} are kept, of {len(hosts):,} hosts.")
    return matches[0]
