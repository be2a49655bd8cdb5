"""Readers and writers, one module for each file format."""

from typing import TYPE_CHECKING

from cpmodel.lazy import lazy_exports

if TYPE_CHECKING:
    pass

__getattr__, __dir__, __all__ = lazy_exports(
    __name__,
    {},
)
