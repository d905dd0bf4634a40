"""The arguments that name a delay log and say how to read it."""

import argparse
from pathlib import Path

from aoi_gym.cli.options import LINK_FIELDS
from aoi_gym.problems.catalogue import kind_flags
from aoi_gym.traces.link import TraceLink
from aoi_gym.traces.options import UNREAD_CHOICES
from aoi_gym.traces.reading import read_trace

_READER_OPTIONS = ("unit", "column", "interval", "time_column", "time_unit", "host", "unread_lines")


def add_trace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trace",
        type=Path,
        metavar="FILE",
        help="replay this delay log; --scenario then gives only the penalty and the rate limit, in ms",
    )
    add_log_options(parser)


def add_log_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading and replaying a log")
    group.add_argument("--unit", help="s, ms, us or ns, for delays whose header names no unit")
    group.add_argument(
        "--column",
        help="the round-trip column by name or number from 1, "
        "or a pair: delays as FORWARD,BACKWARD, or times as SEND,RECEIVE",
    )
    group.add_argument(
        "--interval", type=float, metavar="MS", help="between probes; replaces the log's times"
    )
    group.add_argument("--time-column", metavar="COLUMN", help="the send-time column, by name or number")
    group.add_argument("--time-unit", metavar="UNIT", help="the unit of a numeric time column")
    group.add_argument("--host", help="the name or address to keep, where the log has several")
    group.add_argument(
        "--unread-lines",
        choices=UNREAD_CHOICES,
        help="what the lines are that may be losses but cannot be read",
    )
    group.add_argument(
        "--timeout",
        type=float,
        metavar="MS",
        help="until a sample counts as lost (default: searched for; for a learner, the median round trip)",
    )


def uses_trace(args: argparse.Namespace) -> bool:
    for name in (*_READER_OPTIONS, "timeout"):
        if args.trace is None and getattr(args, name) is not None:
            raise ValueError(
                f"--{name.replace('_', '-')} applies to a log: add --trace FILE, or leave it out"
            )
    for name in (*LINK_FIELDS, *kind_flags()):
        if args.trace is not None and getattr(args, name) is not None:
            raise ValueError(f"a log is the link, with its own delays and loss: leave out --{name}")
    return args.trace is not None


def read_link(args: argparse.Namespace) -> TraceLink:
    trace = read_trace(args.trace, **{name: getattr(args, name) for name in _READER_OPTIONS})
    return TraceLink(trace, args.timeout)
