"""The entry point: choose a command, and turn its failures into one line."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from aoi_gym.cli import compare, estimate, evaluate, figures, solve, sweep, trace, train
from aoi_gym.model.checks import one_of
from aoi_gym.version import __version__

# Each has `add_arguments(parser)` and `run(args) -> exit status`; its docstring is its help.
_COMMANDS = {
    "solve": solve,
    "compare": compare,
    "train": train,
    "evaluate": evaluate,
    "sweep": sweep,
    "trace": trace,
    "estimate": estimate,
    "figures": figures,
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
            return _dispatch(arguments)
        except (ValueError, OSError, ImportError, OverflowError) as error:
            print(f"aoi-gym: error: {' '.join(str(error).split())}", file=sys.stderr)
            return _BAD_INPUT
        except KeyboardInterrupt as interrupt:
            print(f"aoi-gym: interrupted. {interrupt}".strip(), file=sys.stderr)
            return _INTERRUPTED


def _dispatch(arguments: list[str]) -> int:
    parser = _Parser(prog="aoi-gym", description="Age-of-information sampling, with its exact optimum.")
    parser.add_argument("--version", action="version", version=f"aoi-gym {__version__}")
    choices = parser.add_subparsers(dest="command", required=True)
    parsers = {}
    for name, command in _COMMANDS.items():
        # An abbreviation that works today would break when a later release adds a flag.
        parsers[name] = choices.add_parser(
            name, help=command.__doc__, description=command.__doc__, allow_abbrev=False
        )
        parsers[name].add_argument("--json", action="store_true", help="print one JSON object")
        command.add_arguments(parsers[name])
    if arguments and not arguments[0].startswith("-"):
        one_of("command", arguments[0], _COMMANDS)
    args, unknown = parser.parse_known_args(arguments)
    if unknown:
        flags = [flag for flag in parsers[args.command]._option_string_actions if flag.startswith("--")]
        one_of("argument", unknown[0].partition("=")[0], flags)
        parser.error(f"put {unknown[0]} after the command")
    return _COMMANDS[args.command].run(args)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"aoi-gym: warning: {message}", file=sys.stderr)
