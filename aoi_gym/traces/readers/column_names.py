"""What the name of a table column says about its content and unit."""

import re
from enum import Enum, auto
from functools import lru_cache

MS_PER_UNIT = {"s": 1000.0, "ms": 1.0, "us": 1e-3, "ns": 1e-6}
UNIT_CHOICES = ", ".join(MS_PER_UNIT)

_UNIT_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "s": "s sec secs second seconds",
        "ms": "ms msec msecs milli millis millisecond milliseconds",
        "us": "us µs μs usec usecs µsec μsec micros microsecond microseconds",
        "ns": "ns nsec nsecs nanos nanosecond nanoseconds",
    }.items()
    for spelling in spellings.split()
}
_DELAY = {"rtt", "delay", "latency", "ping", "roundtrip", "trip", "lag", "latenz", "latence", "latencia"}
_ONE_WAY = {"owd", "oneway", "one", "way"}
_FORWARD = {"forward", "fwd", "uplink", "upstream", "up", "ul", "outbound"}
_BACKWARD = {"backward", "bwd", "back", "downlink", "downstream", "down", "dl", "inbound", "return"}
_BACKWARD |= {"reverse", "rev", "feedback", "ack"}
_TIME = {"time", "timestamp", "stamp", "ts", "t", "date", "datetime", "epoch", "elapsed", "utc"}
_TIME |= {"zeit", "uhrzeit", "zeitstempel", "datum"}
_SEND = {"send", "sent", "tx", "pub", "publish", "start", "departure"}
_RECEIVE = {"receive", "received", "recv", "rx", "sub", "end", "arrival", "reply"}
_LOST = {"lost", "loss", "dropped", "drop", "timeout", "timedout", "failed"}
_DELIVERED = {"ok", "success", "delivered", "received", "acked", "answered"}
_SEQUENCE = {"seq", "sequence", "seqno"}
_STATISTIC = {"jitter", "variation", "std", "stddev", "mdev", "count", "id", "rate", "pct", "percent", "%"}


class Role(Enum):
    ROUND_TRIP = auto()
    FORWARD = auto()
    BACKWARD = auto()
    SEND_TIME = auto()
    TIME = auto()
    RECEIVE_TIME = auto()
    LOST = auto()
    DELIVERED = auto()
    STATUS = auto()
    SEQUENCE = auto()
    OTHER = auto()


DELAY_ROLES = (Role.ROUND_TRIP, Role.FORWARD, Role.BACKWARD)


def unit_named(text: str) -> str | None:
    """Return the key of `MS_PER_UNIT` that `text` spells, if any."""
    return _UNIT_SPELLINGS.get(text.strip(" ()[]").lower())


def unit_of(name: str) -> str | None:
    units = [unit for word in _words(name) if (unit := unit_named(word))]
    return units[-1] if units else None


@lru_cache(maxsize=1024)
def role_of(name: str) -> Role:
    words = {word for word in _words(name) if not unit_named(word)}
    has_unit = unit_of(name) is not None
    if words & _STATISTIC:
        return Role.OTHER
    if words & _SEQUENCE:
        return Role.SEQUENCE
    if words & _LOST and not has_unit:
        return Role.LOST
    if words & _DELIVERED and not has_unit and not words & (_TIME | {"at", "bytes"}):
        return Role.DELIVERED
    if words & {"status", "result"}:
        return Role.STATUS
    for role, direction in ((Role.FORWARD, _FORWARD), (Role.BACKWARD, _BACKWARD)):
        if words & direction and (words & _DELAY or words <= direction | _ONE_WAY | {"time"}):
            return role
    if words & _ONE_WAY:
        return Role.OTHER
    if words & _DELAY or words == {"response", "time"} or (has_unit and not words):
        return Role.ROUND_TRIP
    for role, end in ((Role.SEND_TIME, _SEND), (Role.RECEIVE_TIME, _RECEIVE)):
        if words & end and (has_unit or words & (_TIME | {"at"})):
            return role
    return Role.TIME if words & _TIME else Role.OTHER


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=RTT)(?=[A-Za-z])|(?<=rtt)(?=[a-z])", " ", name)
    return re.findall(r"[^\W\d_]+|%", spaced.lower())
