"""What-if questions: edits, sweeps, investment, capacity and delays."""

from typing import TYPE_CHECKING

from cpmodel.lazy import lazy_exports

if TYPE_CHECKING:
    from cpmodel.studies.comparison import compare as compare
    from cpmodel.studies.compression import Compression as Compression
    from cpmodel.studies.compression import compress as compress
    from cpmodel.studies.delays.estimation import Estimate as Estimate
    from cpmodel.studies.delays.estimation import estimate as estimate
    from cpmodel.studies.delays.propagation import Robustness as Robustness
    from cpmodel.studies.delays.propagation import robustness as robustness
    from cpmodel.studies.delays.trade_off import risk_trade_off as risk_trade_off
    from cpmodel.studies.edits.line import add_loop as add_loop
    from cpmodel.studies.edits.line import double_section as double_section
    from cpmodel.studies.edits.line import lengthen_loop as lengthen_loop
    from cpmodel.studies.edits.line import move_loop as move_loop
    from cpmodel.studies.edits.line import remove_loop as remove_loop
    from cpmodel.studies.edits.line import scale_speeds as scale_speeds
    from cpmodel.studies.edits.line import set_headway as set_headway
    from cpmodel.studies.edits.line import set_speed as set_speed
    from cpmodel.studies.edits.line import space_loops as space_loops
    from cpmodel.studies.edits.trains import add_train as add_train
    from cpmodel.studies.edits.trains import repeat_trains as repeat_trains
    from cpmodel.studies.edits.trains import shift_trains as shift_trains
    from cpmodel.studies.investment import Investment as Investment
    from cpmodel.studies.investment import invest as invest
    from cpmodel.studies.paths import ExtraTrains as ExtraTrains
    from cpmodel.studies.paths import best_path as best_path
    from cpmodel.studies.paths import extra_trains as extra_trains
    from cpmodel.studies.sweeps import sweep as sweep

__getattr__, __dir__, __all__ = lazy_exports(
    __name__,
    {
        "comparison": ["compare"],
        "compression": ["Compression", "compress"],
        "delays.estimation": ["Estimate", "estimate"],
        "investment": ["Investment", "invest"],
        "edits.line": [
            "add_loop",
            "double_section",
            "lengthen_loop",
            "move_loop",
            "remove_loop",
            "scale_speeds",
            "set_headway",
            "set_speed",
            "space_loops",
        ],
        "paths": ["ExtraTrains", "best_path", "extra_trains"],
        "delays.propagation": ["Robustness", "robustness"],
        "sweeps": ["sweep"],
        "delays.trade_off": ["risk_trade_off"],
        "edits.trains": ["add_train", "repeat_trains", "shift_trains"],
    },
)
