import numpy as np
import pytest

import sgw


@pytest.mark.parametrize("hide_under", [None, 11])
def test_the_methods_tell_of_competing_events_censoring_weights_rates_and_surveys(tmp_path, hide_under):
    data = sgw.datasets.gbsg2()
    row = np.arange(len(data))
    data = data.assign(
        status=np.where(data.cens == 1, np.where(row % 3, "relapse", "death"), "alive"),
        stratum=row % 5,
        site=row % 40,
    )
    fit = sgw.Study(data, "horTh", ["age"], cluster="site", survey_strata="stratum").fit("logistic")
    relapse = sgw.Survival(
        "time", "status", event="relapse", competing=["death"], horizon=1000, censoring=["age"]
    )
    sgw.report(
        fit, tmp_path / "a.html", [relapse, sgw.Rate("cens", "time", unit="days")], hide_under=hide_under
    )
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    for text in (
        "weighted Aalen–Johansen cumulative incidences at time 1,000",
        "“death” as a competing event",
        "from a Cox model in each arm on age",
        "per 1,000 person-days",
        "site as sampling units within stratum",
        "with 35 degrees of freedom",
    ):
        assert text in page
    assert "no competing risks" not in page
