"""Readers that are imported only when a file needs them."""

import importlib
from typing import Any

from sgw.support.errors import InputError
from sgw.support.wording import Remedy


def needed(module: str, package: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {kind} files needs the package {package}.",
            Remedy(
                f"Run `pip install {package}`, or save the table as CSV.",
                explorer="Save the table as CSV, or ask whoever installed sgw to add that package.",
            ),
        ) from None
