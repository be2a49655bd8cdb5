"""Files, folders and archives, read within the limits and with plain errors."""

import gzip
import json
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from cpmodel import limits
from cpmodel.errors import InputError, unknown
from cpmodel.formats.io.encoding import decode

PathLike = str | os.PathLike[str]

_GZIP_MARK = b"\x1f\x8b"


class File(NamedTuple):
    """A file on disk or in a zip. `folder` is where it lies within the whole."""

    name: str
    read: Callable[[], bytes]
    folder: tuple[str, ...] = ()


def existing(path: PathLike) -> Path:
    """`path`, or an error that suggests a neighbour with a similar name."""
    path = Path(path).expanduser()
    with _reading(str(path)):
        if path.exists():
            return path
        names = sorted(p.name for p in path.parent.iterdir()) if path.parent.is_dir() else []
    _, found, nearest = unknown("file", path.name, names).partition("; did you mean")
    raise InputError(f"{path}: no such file or folder" + (found + nearest if found else ""))


def read_bytes(path: PathLike) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    path = existing(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file")
    with _reading(path.name), path.open("rb") as file:
        _check_size(path.name, path.stat().st_size)
        # A pipe or a device reports no size.
        data = file.read() if path.is_file() else file.read(limits.MAX_FILE_BYTES + 1)
        _check_size(path.name, len(data))
        if not data.startswith(_GZIP_MARK):
            return data
        unpacked = gzip.GzipFile(fileobj=BytesIO(data)).read(_most_unpacked(len(data)) + 1)
    _check_expansion(path.name, len(data), len(unpacked))
    return unpacked


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A file's text, whatever its encoding, with every line ending in a line feed."""
    text = decode(read_bytes(path), Path(path).name, encoding)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: PathLike) -> Any:
    """A JSON file, which may be gzipped."""
    name, text = Path(path).name, read_text(path)
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty")
    try:
        document = json.loads(text, parse_constant=_refuse_constant)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        raise InputError(f"{name}: {str(error).partition(';')[0]}") from None
    _check_nesting(name, document)
    return document


def list_files(path: PathLike, *, nested: bool = False) -> list[File]:
    """The files in a folder or anywhere in a zip, without hidden and lock files.

    With `nested`, also those one folder further down.
    """
    path = existing(path)
    with _reading(str(path)):
        if path.is_dir():
            paths = sorted([*path.iterdir(), *(path.glob("*/*") if nested else ())])
            files = [
                File(p.name, partial(read_bytes, p), p.parent.relative_to(path).parts)
                for p in paths
                if p.is_file()
            ]
        else:
            with zipfile.ZipFile(path) as archive:
                _check_members(path.name, archive)
                files = [_member(path, info) for info in archive.infolist() if not info.is_dir()]
    return [file for file in files if not file.name.startswith((".", "~$"))]


def check_archive(data: bytes, name: str) -> None:
    """Refuse a zip, such as a workbook, that would unpack to too much."""
    with _reading(name), zipfile.ZipFile(BytesIO(data)) as archive:
        _check_members(name, archive)
        _check_expansion(name, len(data), sum(info.file_size for info in archive.infolist()))
        # Only unpacking, a piece at a time, shows that the stated sizes are true.
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"{damaged} is damaged")


def _member(path: Path, info: zipfile.ZipInfo) -> File:
    inner = PurePosixPath(info.filename.replace("\\", "/"))
    name = f"{path.name}, {inner}"
    # A feed may hold a huge file that is never read, but not one that is all padding.
    packed = min(info.compress_size, path.stat().st_size)
    if info.file_size > packed * limits.MAX_EXPANSION:
        _check_expansion(name, packed, info.file_size)

    def read() -> bytes:
        _check_size(name, info.file_size)
        with _reading(name), zipfile.ZipFile(path) as archive, archive.open(info) as file:
            return file.read(info.file_size + 1)

    return File(inner.name, read, inner.parent.parts)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{name}: not an archive, or a damaged one ({error}); save or fetch it again"
        ) from None
    except RuntimeError:
        raise InputError(f"{name}: locked with a password; unpack it first") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror or error})") from None


def _most_unpacked(packed: int) -> int:
    most = max(limits.ALWAYS_UNPACKED_BYTES, packed * limits.MAX_EXPANSION)
    return min(most, limits.MAX_FILE_BYTES)


def _check_size(name: str, size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(f"{name}: larger than the limit of {limits.MAX_FILE_BYTES / 1e6:,.0f} MB")


def _check_expansion(name: str, packed: int, unpacked: int) -> None:
    if unpacked > _most_unpacked(packed):
        raise InputError(
            f"{name}: unpacks to more than {_most_unpacked(packed) / 1e6:,.0f} MB, "
            "the limit for an archive of its size"
        )


def _check_members(name: str, archive: zipfile.ZipFile) -> None:
    if len(archive.infolist()) > limits.MAX_ARCHIVE_FILES:
        raise InputError(f"{name}: holds more than the limit of {limits.MAX_ARCHIVE_FILES:,} files")
    # Python unpacks the other methods whole, however large they turn out.
    if {i.compress_type for i in archive.infolist()} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError(f"{name}: packed by an unusual method; unpack it first")


def _check_nesting(name: str, document: Any) -> None:
    level: list[Any] = [[document]]
    for _ in range(limits.MAX_NESTING + 1):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, (dict, list))
        ]
    if level:
        raise _too_deep(name)


def _too_deep(name: str) -> InputError:
    return InputError(f"{name}: nested deeper than the limit of {limits.MAX_NESTING} levels")


def _refuse_constant(constant: str) -> None:
    raise ValueError(f"{constant} is not a number that JSON allows")
