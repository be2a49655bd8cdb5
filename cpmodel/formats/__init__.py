"""Readers and writers, one module for each file format."""

from typing import TYPE_CHECKING

from cpmodel.lazy import lazy_exports

if TYPE_CHECKING:
    from cpmodel.formats.displib import read_displib as read_displib
    from cpmodel.formats.displib import solve_displib as solve_displib
    from cpmodel.formats.displib import write_displib_solution as write_displib_solution
    from cpmodel.formats.gtfs.exporting import write_gtfs as write_gtfs
    from cpmodel.formats.gtfs.importing import read_gtfs as read_gtfs
    from cpmodel.formats.line_plans import read_line_plan as read_line_plan
    from cpmodel.formats.line_plans import write_line_plan as write_line_plan
    from cpmodel.formats.lintim import read_lintim as read_lintim
    from cpmodel.formats.lintim import write_lintim_timetable as write_lintim_timetable
    from cpmodel.formats.netzgrafik import read_netzgrafik as read_netzgrafik
    from cpmodel.formats.netzgrafik import write_netzgrafik as write_netzgrafik
    from cpmodel.formats.pesplib import read_pesplib as read_pesplib
    from cpmodel.formats.railtoolkit import read_rolling_stock as read_rolling_stock
    from cpmodel.formats.railtoolkit import read_running_path as read_running_path
    from cpmodel.formats.ras import read_ras as read_ras
    from cpmodel.formats.report import write_report as write_report
    from cpmodel.formats.result import read_result as read_result
    from cpmodel.formats.result import write_result as write_result
    from cpmodel.formats.timetable import write_timetable as write_timetable

__getattr__, __dir__, __all__ = lazy_exports(
    __name__,
    {
        "displib": ["read_displib", "solve_displib", "write_displib_solution"],
        "gtfs.exporting": ["write_gtfs"],
        "gtfs.importing": ["read_gtfs"],
        "line_plans": ["read_line_plan", "write_line_plan"],
        "lintim": ["read_lintim", "write_lintim_timetable"],
        "netzgrafik": ["read_netzgrafik", "write_netzgrafik"],
        "pesplib": ["read_pesplib"],
        "railtoolkit": ["read_rolling_stock", "read_running_path"],
        "ras": ["read_ras"],
        "report": ["write_report"],
        "result": ["read_result", "write_result"],
        "timetable": ["write_timetable"],
    },
)
