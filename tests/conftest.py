import warnings

import pytest

import sgw


@pytest.fixture
def only_our_warnings():
    """No warning of NumPy, pandas or scikit-learn may reach a user."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", sgw.SgwWarning)
        yield


@pytest.fixture
def no_unexpected_warning(request):
    """Any warning fails the test, except sgw's own in a test that asks for `caveats`."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if "caveats" in request.fixturenames:
            warnings.simplefilter("ignore", sgw.SgwWarning)
        yield


@pytest.fixture
def caveats():
    """Lets SgwWarning pass."""
