"""Read the JSON that `irtt client -o` writes, which has the delay in each direction."""

import json
import math
import re
from collections import Counter

import numpy as np

from aoi_gym.numerics.types import Array
from aoi_gym.traces import send_times
from aoi_gym.traces.hosts import choose_host
from aoi_gym.traces.options import Options, unknown_format
from aoi_gym.traces.trace import Trace
from aoi_gym.traces.words import MS_PER_UNIT

# A leading bracket is not enough, since the lines of `ping -D` have one too.
_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{"\[]|\[ *\n|\[[\d.]+,\s)')
_FATES = ("false", "true", "true_up", "true_down")


def is_json(text: str) -> bool:
    return _JSON.match(text) is not None


def read_irtt(text: str, options: Options) -> Trace:
    result = _parsed(text)
    probes = _at(result, "round_trips")
    if not isinstance(probes, list):
        raise unknown_format("this is JSON, but has no list of round_trips as irtt's has")
    options.refuse_table_options("irtt's JSON")
    notes = ["Read as irtt's JSON."]
    server = _at(result, "config", "remote_address")
    names = {server: [server.rpartition(":")[0].strip("[]")]} if isinstance(server, str) else {}
    choose_host(names, options.host, notes)

    fates = [str(_at(probe, "lost")).lower() for probe in probes]
    lost = np.array([fate != "false" for fate in fates], dtype=np.bool_)
    round_trips = np.where(lost, np.nan, _milliseconds(probes, "delay", "rtt"))
    for index, fate in enumerate(fates):
        if fate not in _FATES or (fate == "false" and not round_trips[index] >= 0):
            raise unknown_format(f"round_trips[{index}] lacks the 'lost' or the 'delay.rtt' that irtt writes")
    if lost.any():
        count = Counter(fates)
        notes.append(
            f"Losses: {count['true_up']:,} on the way out, {count['true_down']:,} on the way back and "
            f"{count['true']:,} in an unknown direction. All count as lost samples."
        )
    forward = _forward_delays(_milliseconds(probes, "delay", "send"), round_trips, notes)

    times, interval = None, options.interval
    for clock in ("monotonic", "wall"):
        if times is None and interval is None:
            stamps = _milliseconds(probes, "timestamps", "client", "send", clock)
            times = send_times.completed(stamps, round_trips, notes, awaits_losses=False)
    if times is None:
        (configured,) = _milliseconds([result], "config", "params", "interval")
        interval = interval or (configured if configured > 0 else None)
        times = send_times.evenly_spaced(len(probes), interval, notes)
    return Trace(times, forward, round_trips - forward, lost, tuple(notes))


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        if '"round_trips"' in text:
            raise ValueError(f"irtt's JSON is cut off or damaged ({error}); give one whole result") from None
        raise unknown_format("this looks like JSON, but not like irtt's") from None


def _at(value: object, *keys: str) -> object:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _milliseconds(records: list[object], *keys: str) -> Array:
    """The nanoseconds under `keys` in each record as ms, or NaN where there are none."""
    values = (_at(record, *keys) for record in records)
    numbers = [
        value if isinstance(value, int | float) and abs(value) < 2**63 else math.nan for value in values
    ]
    return np.array(numbers, dtype=np.float64) * MS_PER_UNIT["ns"]


def _forward_delays(sent: Array, round_trips: Array, notes: list[str]) -> Array:
    """Use irtt's one-way delays if possible. They include any offset between the two hosts' clocks."""
    answered = ~np.isnan(round_trips)
    if not answered.any() or np.isnan(sent[answered]).any():
        notes.append("With no one-way delays, each round trip is split in half, forward and backward.")
        return round_trips / 2
    least_forward, least_backward = sent[answered].min(), (round_trips - sent)[answered].min()
    if min(least_forward, least_backward) >= 0:
        notes.append("The one-way delays are irtt's, and are only as good as the two clocks agree.")
        return sent
    if least_forward + least_backward < 0:
        notes.append("The two clocks drifted apart, so each round trip is split in half instead.")
        return round_trips / 2
    offset = (least_forward - least_backward) / 2
    notes.append(
        f"Some one-way delays are negative, so the clocks disagree. An offset of {offset:,.3f} ms is "
        "taken out, which makes the least delay the same in both directions."
    )
    return np.clip(sent - offset, 0, round_trips)
