"""The version that saved scenarios and results carry."""

from cpmodel.errors import InputError

FORMAT_VERSION = 1


def check_version(version: object, place: str) -> None:
    """Refuse a file from a later cpmodel. A file with no version is ordinary input."""
    if version is None:
        return
    text = str(version).removesuffix(".0")
    if not (text.isdecimal() and len(text) < 10 and int(text) > 0):
        raise InputError(f"{place}: {version!r} is not a format version; use {FORMAT_VERSION}")
    if int(text) > FORMAT_VERSION:
        raise InputError(
            f"{place}: saved in format version {text}, but this cpmodel reads up to version "
            f"{FORMAT_VERSION}; upgrade cpmodel"
        )
