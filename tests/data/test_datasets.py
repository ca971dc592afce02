import pytest

from sgw.datasets import nhefs


def test_nhefs_has_the_figures_of_hernan_and_robins():
    # Causal Inference: What If, chapter 12.
    data = nhefs()
    quitters, others = (data[data["qsmk"] == arm] for arm in (1, 0))
    assert (len(quitters), len(others)) == (403, 1163)
    assert quitters["wt82_71"].mean() - others["wt82_71"].mean() == pytest.approx(2.54, abs=0.005)
    shares = {
        ("sex", "male"): 54.6,
        ("race", "white"): 91.1,
        ("education", "college or more"): 15.4,
        ("exercise", "little or none"): 40.7,
        ("active", "inactive"): 11.2,
    }
    for (column, label), share in shares.items():
        assert 100 * (quitters[column] == label).mean() == pytest.approx(share, abs=0.05)


def test_nhefs_followup_ends_at_death_or_after_ten_years():
    data = nhefs()
    assert (data.loc[data["death"] == 0, "followup"] == 10).all()
    assert data.loc[data["death"] == 1, "followup"].between(0, 10, inclusive="neither").sum() == 291
