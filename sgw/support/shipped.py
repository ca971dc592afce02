"""Where the front end and the notebooks lie: inside an installed wheel, or beside the package in a clone."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

FRONT_END = _ROOT / "js"
NOTEBOOKS = _ROOT / "notebooks"
VEGA = _PACKAGE / "widgets" / "static" / "vega.js"
