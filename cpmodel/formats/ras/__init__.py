"""The workbook of the INFORMS RAS 2020 problem-solving competition."""

from cpmodel.formats.ras.workbook import RasWorkbook, is_ras_workbook, read_ras

__all__ = ["RasWorkbook", "is_ras_workbook", "read_ras"]
