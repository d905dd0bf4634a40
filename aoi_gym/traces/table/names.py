"""What the name of a table column says about its content and unit."""

import re
from enum import Enum, auto
from functools import lru_cache

from aoi_gym.traces.words import unit_named


def _any_of(words: str) -> set[str]:
    return set(words.split())


_DELAY = _any_of(
    "rtt delay latency ping roundtrip trip lag latenz latence latencia resptime responsetime "
    "roundtriptime pingtime latenza latência antwortzeit"
)
_ONE_WAY = _any_of("owd oneway one way")
_FORWARD = _any_of("forward fwd uplink upstream up ul outbound")
_BACKWARD = _any_of("backward bwd back downlink downstream down dl inbound return reverse rev feedback ack")
_TIME = _any_of("time timestamp stamp ts t date datetime epoch elapsed utc zeit uhrzeit zeitstempel datum")
_SEND = _any_of("send sent tx pub publish start departure")
_RECEIVE = _any_of("receive received recv rx sub end arrival reply")
_LOST = _any_of(
    "lost loss losses dropped drop drops timeout timedout failed fail failure packetloss droprate "
    "lossrate plr verlust paketverlust perte perdida pérdida"
)
_DELIVERED = _any_of(
    "ok success delivered received acked answered reachable alive online valid successful replied"
)
_STATUS = _any_of("status result outcome error err errno ergebnis statut estado resultado state")
_SEQUENCE = _any_of("seq sequence seqno seqnum")
_STATISTIC = _any_of("jitter variation std stddev mdev count id rate pct percent %")
# Words that may appear in the name of a flag about the probe itself, unlike "path" or "gps".
_OF_PROBE = _any_of(
    "packet packets pkt pkts ping pop icmp probe request reply response is was flag code http message msg "
    "rate ratio fraction pct percent % mean avg total count uplink downlink link network udp tcp echo"
)
_TARGET = _any_of(
    "host hostname target destination dest dst server peer url endpoint remote domain hop ziel cible hôte "
    "destino servidor serveur"
)
_ADDRESS = _any_of("ip ipv address addr ipaddress adresse")
_ORIGIN = _any_of(
    "source src client node device sensor probe prb interface iface link path site region flow name ue"
)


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
    TARGET = auto()
    ADDRESS = auto()
    ORIGIN = auto()
    OTHER = auto()


DELAY_ROLES = (Role.ROUND_TRIP, Role.FORWARD, Role.BACKWARD)
FLAG_ROLES = (Role.LOST, Role.DELIVERED, Role.STATUS)


def unit_of(name: str) -> str | None:
    units = [unit for word in words_in(name) if (unit := unit_named(word))]
    return units[-1] if units else None


def is_id(name: str) -> bool:
    return "id" in words_in(name)


def is_sender(name: str) -> bool:
    """Whether a column surely names where probes come from. A "name" or a "site" may be their target."""
    return bool(set(words_in(name)) & (_ORIGIN - {"name", "site"}))


def names_an_end(name: str) -> bool:
    return bool(set(words_in(name)) & (_SEND | _RECEIVE))


def says_time(name: str) -> bool:
    return bool(set(words_in(name)) & (_TIME | {"at"}))


def is_about_the_probe(name: str) -> bool:
    """Whether a flag or status column surely describes the probe, unlike "path_loss" or "gps_status"."""
    return role_of(name) in FLAG_ROLES and set(words_in(name)) <= _LOST | _DELIVERED | _STATUS | _OF_PROBE


@lru_cache(maxsize=1024)
def role_of(name: str) -> Role:
    words = {word for word in words_in(name) if not unit_named(word)}
    has_unit = unit_of(name) is not None
    if words <= _TARGET | _ADDRESS | _ORIGIN | {"id", "ping", "computer"} and not has_unit:
        for role, kind in ((Role.TARGET, _TARGET), (Role.ORIGIN, _ORIGIN), (Role.ADDRESS, _ADDRESS)):
            if words & kind:
                return role
    if words & _LOST and not has_unit:
        return Role.LOST
    if words & _SEQUENCE:
        return Role.SEQUENCE
    if words & _STATISTIC and not words & _DELIVERED:
        return Role.OTHER
    if words & _DELIVERED and not has_unit and not words & (_TIME | {"at", "bytes"}):
        return Role.DELIVERED
    if (words & _STATUS or ("code" in words and words & {"http", "response"})) and not has_unit:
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


def words_in(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=RTT)(?=[A-Za-z])|(?<=rtt)(?=[a-z])", " ", name)
    return re.findall(r"[^\W\d_]+|%", re.sub(r"timed[\W_]out", "timedout", spaced.lower()))
