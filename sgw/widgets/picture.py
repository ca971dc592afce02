"""A still picture beside a widget, for a notebook that is read with no kernel."""

import base64
from typing import Any

from sgw.charts.layout.drawing import Drawing

_SCALE = 1.5


def with_picture(bundle: Any, drawing: Drawing | None) -> Any:
    if drawing is None:
        return bundle
    data, metadata = bundle
    picture = drawing.png(_SCALE)
    pixels = int.from_bytes(picture[16:20])  # the width field of a PNG header
    return (
        {**data, "image/png": base64.b64encode(picture).decode()},
        {**metadata, "image/png": {"width": round(pixels / _SCALE)}},
    )
