"""Run a notebook as a learner would, and then its solutions and the checks of what its prose says."""

import os
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
WORKSHOP = sorted(ROOT.glob("notebooks/workshop/*.ipynb"), key=lambda path: int(path.stem.split("-")[0]))

# Jupyter hides some kinds of warning, and shows the others only once.
_BEFORE = """
import socket, warnings
warnings.simplefilter("always")
def _offline(*arguments): raise OSError("The notebook reached for the network.")
socket.socket.connect = socket.getaddrinfo = _offline
del socket, warnings
"""
_CHECK = """
from runpy import run_path
run_path({claims!r})["check"]({name!r}, globals(), {prose!r})
"""


def read(path):
    return nbformat.read(path, as_version=nbformat.NO_CONVERT)


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def solutions(notebook):
    folded = re.findall(r"<details>(.*?)</details>", prose(notebook), re.DOTALL)
    return [code for text in folded for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL)]


def run(path, folder):
    """Every output, of the notebook and of its solutions. An error or a false claim raises."""
    notebook = read(path)
    claims = str(Path(__file__).with_name("claims.py"))
    after = [*solutions(notebook), _CHECK.format(claims=claims, name=path.stem, prose=prose(notebook))]
    code = nbformat.v4.new_code_cell
    notebook.cells = [code(_BEFORE), *notebook.cells, *map(code, after)]
    client = NotebookClient(notebook, timeout=600, startup_timeout=300, store_widget_state=False)
    client.execute(cwd=str(folder), env={**os.environ, "IPYTHONDIR": str(folder / ".ipython")})
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]
