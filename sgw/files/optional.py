"""Readers that are imported only when a file needs them."""

import importlib
from typing import Any

from sgw.support.errors import InputError


def needed(module: str, package: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {kind} files needs the package {package}: run `pip install {package}`, "
            "or save the table as CSV."
        ) from None
