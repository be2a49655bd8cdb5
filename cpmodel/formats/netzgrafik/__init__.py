"""The JSON of SBB's Netzgrafik-Editor."""

from cpmodel.formats.netzgrafik.graphic import Netzgrafik, read_netzgrafik, write_netzgrafik

__all__ = ["Netzgrafik", "read_netzgrafik", "write_netzgrafik"]
