import pytest

from tests.end_to_end.further_references import TOPICS, deviations_of
from tests.end_to_end.reference import DATA, augmented_pairs, case_pairs, errors, reference, strata_pairs


def assert_agreement(pairs):
    found = errors(pairs)
    assert len(found) > 0
    assert found[found.error > 1].groupby("quantity").error.max().to_dict() == {}


@pytest.mark.parametrize(
    ("name", "case"), [(name, case) for name in DATA for case in reference(name)["cases"]]
)
def test_case(name, case):
    assert_agreement(case_pairs(name, case))


@pytest.mark.parametrize("name", DATA)
def test_doubly_robust(name):
    assert_agreement(augmented_pairs(name))


@pytest.mark.parametrize("name", DATA)
def test_stratification(name):
    assert_agreement(strata_pairs(name))


@pytest.mark.parametrize("topic", TOPICS)
def test_further_methods_give_the_numbers_of_r(topic):
    found = deviations_of(topic)
    assert found.compared.sum() > 50
    assert found.worst[found.worst > 1].to_dict() == {}
