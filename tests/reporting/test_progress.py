"""The slow steps behind a report tell their progress, and stop when that raises."""

import pytest

import sgw
from sgw.support.notes import muted
from tests.charts.studies import nhefs


def cancel_at(step):
    def progress(fraction, message):
        if message == step:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(
    "step", ["Estimating in each level", "Fitting the curve", "Finding the tipping strengths"]
)
def test_a_report_can_be_cancelled_inside_a_slow_step(step, tmp_path):
    with muted(), pytest.raises(KeyboardInterrupt):
        sgw.report(nhefs(), tmp_path / "report.html", "wt82_71", along="age", progress=cancel_at(step))
    assert not list(tmp_path.iterdir())


def test_a_cancelled_sensitivity_analysis_can_be_run_again():
    told = []
    with muted():
        effects, fresh = nhefs().effects("wt82_71"), nhefs().effects("wt82_71")
    with pytest.raises(KeyboardInterrupt):
        effects.sensitivity(progress=cancel_at("Measuring the covariates' strengths"))
    assert effects.sensitivity(progress=lambda fraction, _: told.append(fraction)).equals(fresh.sensitivity())
    assert len(told) > len(effects.table)
    assert told == sorted(told)
