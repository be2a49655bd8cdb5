"""What the commands share: their options, the summary and the exit status."""

import argparse
import json
import math
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from cpmodel.errors import InputError
from cpmodel.formats.examples import example_names, example_path
from cpmodel.formats.io.output import output_folder, write_json
from cpmodel.formats.io.versions import FORMAT_VERSION
from cpmodel.limits import MAX_SEED

MAX_WORKERS = 1024
_FOUND = ("optimal", "feasible")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=_writable_folder,
        default="out",
        metavar="DIR",
        help="the folder to write to (default: out)",
    )


def add_encoding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--encoding",
        metavar="NAME",
        help="the code page of files that are not Unicode, such as cp1250 (default: a guess)",
    )


def add_search(
    parser: argparse.ArgumentParser, *, limit_help: str = "stop after this long, reading included"
) -> None:
    parser.add_argument(
        "--time-limit",
        type=_seconds,
        default=60.0,
        metavar="SECONDS",
        help=f"{limit_help} (default: 60)",
    )
    parser.add_argument(
        "--workers",
        type=lambda text: whole_number(text, 1, MAX_WORKERS),
        metavar="N",
        help="how many cores to use (default: all)",
    )
    parser.add_argument(
        "--seed",
        type=lambda text: whole_number(text, 0, MAX_SEED),
        default=0,
        metavar="N",
        help="the seed of the random choices (default: 0)",
    )


def search_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of a search. Ask for them after reading, whose time comes off the limit."""
    left_s = args.time_limit - (time.monotonic() - args.started)
    # Slow reading must still leave the search a chance.
    time_limit = max(left_s, args.time_limit / 10)
    return {"time_limit": time_limit, "workers": args.workers, "seed": args.seed}


@contextmanager
def outputs(
    args: argparse.Namespace, summary: Mapping[str, Any], *, remove: Iterable[str] = ()
) -> Iterator[Path]:
    """Give a folder to write in. Its files and `summary.json` then reach `--out` together.

    A search that found nothing renames the files of the one before, lest they pass for its own.
    """
    failed = "status" in summary and summary["status"] not in _FOUND
    stale = _earlier_answer(args.out) if failed else []
    with output_folder(args.out, remove=[*remove, *stale]) as folder:
        yield folder
        files = sorted(path.name for path in folder.iterdir())
        document = {**summary, "files": files, "format_version": FORMAT_VERSION}
        write_json(document, folder / "summary.json")
        for name in stale:
            shutil.copy2(args.out / name, folder / f"earlier_{name}")
    for name, value in summary.items():
        if isinstance(value, str | int | float) and value is not False:
            print(f"{name}: {_shown(name, value)}")
        elif value and isinstance(value, list | tuple) and isinstance(value[0], str):
            print(f"{name}:", *value, sep="\n  ")
    print(f"wrote {', '.join([*files, 'summary.json'])} in {args.out}")
    if stale:
        print(f"the files of the run before now start with 'earlier_' in {args.out}")


def conclude(args: argparse.Namespace, status: str, answer: str) -> int:
    """Give a search's exit status, and say so if the file `answer` was not renewed."""
    if status == "unknown":
        print("No timetable was found in time; try a longer --time-limit.", file=sys.stderr)
    found = status in _FOUND
    if not found and (args.out / answer).exists():
        print(f"warning: {args.out / answer} is from an earlier run", file=sys.stderr)
    return 0 if found else 1


def path_or_example(text: str) -> Path:
    """An input's path. Where there is no such file, the name of a bundled example will do."""
    if os.access(text, os.F_OK) or not get_close_matches(text, example_names(), cutoff=0.85):
        return Path(text)
    try:
        return example_path(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(f"no such file or folder, and {error}") from None


def whole_number(text: str, least: int, most: int) -> int:
    """Parse an option's value."""
    if not text.isdecimal() or not least <= int(text) <= most:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
    return int(text)


def _earlier_answer(folder: Path) -> list[str]:
    """The files of the last run in a folder, if that was a search and found a timetable."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        names = [*summary["files"], "summary.json"] if summary["status"] in _FOUND else []
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [path.name for path in folder.iterdir() if path.name in names and path.is_file()]


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above zero")
    return seconds


def _writable_folder(text: str) -> Path:
    """Refuse a bad folder now, not after a long search."""
    folder = Path(text).expanduser()
    nearest = next(
        path for path in (folder, *folder.absolute().parents) if os.access(path, os.F_OK)
    )
    if not nearest.is_dir():
        raise argparse.ArgumentTypeError(f"{nearest} is a file; give a folder")
    if not os.access(nearest, os.W_OK):
        raise argparse.ArgumentTypeError(f"{nearest} is not writable")
    return folder


def _shown(name: str, value: str | float) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.2%}" if name == "gap" else f"{round(value, 3):.15g}"
