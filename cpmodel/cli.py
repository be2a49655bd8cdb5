"""The `cpmodel` command. Each subcommand is a module with `configure(parser)` and `run(args)`."""

import argparse
import io
import os
import sys
import time
import warnings
from collections.abc import Sequence
from importlib import import_module

from cpmodel.errors import InputError, InputWarning

COMMANDS = {
    "solve": "find a conflict-free timetable for a scenario or a DISPLIB problem",
    "check": "list the conflicts in a timetable",
    "estimate": "estimate travel times under random delays, dispatching anew in each draw",
    "periodic": "find a periodic timetable for a line plan, or PESPlib, LinTim or Netzgrafik files",
    "cost": "find the cheapest train types and coaches for a line plan",
    "run-time": "work out the running time of a railtoolkit train on a path",
    "import-gtfs": "turn a day of a GTFS feed into a scenario and its timetable",
}

BAD_INPUT = 2
# What a shell reports for a program that Ctrl-C, or a closed pipe, has ended.
INTERRUPTED = 130
CLOSED_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console that lacks a name's script must not end the run.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _show_warning
            args = _parse(sys.argv[1:] if argv is None else argv)
            args.started = time.monotonic()
            status: int = args.run(args)
            sys.stdout.flush()
            return status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="cpmodel",
        description="Conflict-free railway timetables, with a proof of how good they are.",
        epilog="Exit status: 0 success, 1 no timetable or conflicts found, 2 bad input.",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        # Only the command that was asked for is imported: the solver takes a second to load.
        if name in argv[:1]:
            module = import_module(f"cpmodel.commands.{name.replace('-', '_')}")
            module.configure(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(argv)
    if args.version:
        print("cpmodel", _version())
        parser.exit()
    if "run" not in args:
        parser.exit(BAD_INPUT, parser.format_help())
    return args


def _version() -> str:
    from importlib import metadata

    try:
        return metadata.version("cpmodel")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)
