import pandas as pd
import pytest

import cpmodel as cm

SWEEP = pd.DataFrame(
    {
        "loops": [2, 1, 0],
        "trains": [9, 9, 9],
        "status": ["optimal", "feasible", "failed"],
        "proved": [True, False, False],
        "objective": [10, 40, None],
        "bound": [10, 30, None],
        "gap": [0, 0.25, None],
    }
)


def test_curves_show_which_cases_are_unproved_or_have_no_value():
    curve, hollow, failed = cm.plots.sweep_curves(SWEEP, "loops").data
    assert curve.marker.color[1] == "white" != curve.marker.color[2]
    assert (curve.error_y.arrayminus[1], curve.text[1]) == (10, "not proved, gap 25.0%")
    assert hollow.name.startswith("not proved")
    assert (failed.name, list(failed.x)) == ("failed: no value", [0])


def test_the_map_stars_unproved_cases():
    assert cm.plots.sweep_map(SWEEP, "loops", "trains").data[0].text.tolist() == [
        ["10.0", "40.0*", "failed"]
    ]


@pytest.mark.parametrize(
    ("x", "message"), [("loop", "did you mean 'loops'"), ("trains", "several")]
)
def test_a_column_that_does_not_tell_cases_apart_is_refused(x, message):
    with pytest.raises(cm.InputError, match=message):
        cm.plots.sweep_curves(SWEEP, x)
