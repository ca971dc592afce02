"""Which program runs the code, where that changes what a widget must send."""

import os
import sys
from functools import cache
from pathlib import Path

_BATCH_COMMANDS = {"nbconvert", "jupyter-nbconvert", "jupyter-execute", "papermill"}


def in_marimo() -> bool:
    return "marimo" in sys.modules and bool(sys.modules["marimo"].running_in_notebook())


def in_voila() -> bool:
    return os.environ.get("SERVER_SOFTWARE", "").startswith("voila")


@cache
def in_batch() -> bool:
    """Whether the kernel was started by a command that runs a notebook with no browser."""
    try:
        import psutil  # it comes with ipykernel
    except ImportError:
        return False
    try:
        command = psutil.Process(int(os.environ["JPY_PARENT_PID"])).cmdline()
    except (KeyError, ValueError, psutil.Error):
        return False
    # Either "python SCRIPT" or "python -m MODULE".
    program = command[2:3] if command[1:2] == ["-m"] else command[:2]
    return any(Path(word).stem in _BATCH_COMMANDS for word in program)
