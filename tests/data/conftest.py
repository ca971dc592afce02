import pytest


@pytest.fixture(autouse=True)
def _warnings(no_unexpected_warning):
    pass
