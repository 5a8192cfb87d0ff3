"""Copies of our charts that a perfect path was once blamed for."""

import pytest

from benchmarks.altered_charts import outcome_of


@pytest.mark.parametrize(
    ("seed", "chart", "alteration"),
    [
        pytest.param(2413, "0249", "other_cells", id="a line after a step; patches a cell off"),
        pytest.param(3414, "0249", "other_cells", id="a line on a step"),
        pytest.param(3074, "eia", "moved", id="moved artwork bends a fit that no grid holds"),
        pytest.param(3480, "0249", "moved", id="a gray scale slid by one step"),
        pytest.param(3393, "pm5544", "covered", id="a light label on the light steps"),
        pytest.param(6115, "0249", "covered", id="a label's edge as a further step"),
        pytest.param(6259, "ueit", "covered", id="a blue caption on the gray steps"),
        pytest.param(6497, "ueit", "covered", id="the same over four steps"),
        pytest.param(6248, "eia", "moved", id="a moved gray scale on a step"),
        pytest.param(6096, "0249", "other_cells", id="a line at one time after two steps"),
    ],
)
def test_the_path_is_not_blamed_and_its_true_fault_does_not_pass(seed, chart, alteration):
    outcome = outcome_of(seed)
    assert (outcome.chart, outcome.alteration, outcome.blamed) == (chart, alteration, [])
    assert outcome.fault_was != "passed"
