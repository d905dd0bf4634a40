"""The entry point: choose a command, and turn its failures into one line."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Collection, Sequence
from typing import Any, NoReturn

from aoi_gym.checks import one_of
from aoi_gym.version import __version__

# Each is a module here, with `add_arguments(parser)` and `run(args) -> exit status`. Only the one that is
# asked for is imported.
_COMMANDS = {
    "scenarios": "List the named scenarios.",
    "solve": "Print the exact optimum of a scenario.",
    "compare": "Set the optimum beside simpler policies, along a parameter too, or compare rules on a log.",
    "train": "Train a learner, save it in a run folder, and score it against the optimum or on a log.",
    "evaluate": "Score a saved policy against the optimum or on a log, and measure its age.",
    "sweep": "Train scenarios × learners × seeds, and judge them against the optimum.",
    "trace": "Read a delay log, and tell how to pace samples on that link.",
    "estimate": "Simulate a source and its remote Kalman filter, and draw signal, estimate and error.",
    "figures": "Redraw the paper's four numerical figures from exact values.",
}
_BAD_INPUT, _INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if hasattr(sys.stdout, "reconfigure"):  # a console without ± or σ should still get the numbers
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            try:
                return _dispatch(arguments)
            finally:
                sys.stdout.flush()
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python's last flush fails too
            return 0
        except (ValueError, OSError, ImportError, OverflowError) as error:
            print(f"aoi-gym: error: {' '.join(str(error).split())}", file=sys.stderr)
            return _BAD_INPUT
        except KeyboardInterrupt as interrupt:
            print(f"aoi-gym: interrupted. {interrupt}".strip(), file=sys.stderr)
            return _INTERRUPTED


def build_parser(commands: Collection[str] = _COMMANDS) -> argparse.ArgumentParser:
    """With the flags of these commands. The manual's reference is made from it."""
    parser = _Parser(prog="aoi-gym", description="Age-of-information sampling, with its exact optimum.")
    parser.add_argument("--version", action="version", version=f"aoi-gym {__version__}")
    choices = parser.add_subparsers(dest="command", required=True)
    for name, summary in _COMMANDS.items():
        # An abbreviation that works today would break when a later release adds a flag.
        options = choices.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in commands:
            command = importlib.import_module(f"aoi_gym.cli.{name}")
            options.add_argument("--json", action="store_true", help="print one JSON object")
            command.add_arguments(options)
            options.set_defaults(
                run=command.run, flags=[flag for flag in options._option_string_actions if flag != "-h"]
            )
    return parser


def _dispatch(arguments: list[str]) -> int:
    name = next((word for word in arguments if not word.startswith("-")), None)
    parser = build_parser([] if name is None else [one_of("command", name, _COMMANDS)])
    args, unknown = parser.parse_known_args(arguments)
    if unknown:
        one_of("argument", unknown[0].partition("=")[0], args.flags)
        parser.error(f"put {unknown[0]} after the command")
    return args.run(args)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"aoi-gym: warning: {message}", file=sys.stderr)
