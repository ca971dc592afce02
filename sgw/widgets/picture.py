"""What stands for a widget in a notebook that is read with no kernel. js/src/saved.js saves it."""

import base64
import contextvars
import re
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from sgw import charts
from sgw.charts.layout.drawing import Drawing
from sgw.support.errors import InputError
from sgw.support.notes import muted
from sgw.widgets.channel import Channel, as_json
from sgw.widgets.state.jobs import log_failure, threads_work
from sgw.widgets.state.snapshot import Snapshot

_SCALE = 1.5
_GAP = 16
# A run of clicks is drawn once, after the last.
_QUIET_SECONDS = 1.5

#: The data and the metadata of a notebook's output.
Bundle = tuple[dict[str, Any], dict[str, Any]]


@dataclass(frozen=True)
class Scene:
    """What a widget shows. `draw` gives the same charts for as long as `subject` is the same object."""

    text: str
    subject: object = None
    draw: Callable[[], Sequence[Drawing]] = tuple


def design_and_effects(shown: Snapshot) -> list[Drawing]:
    if shown.fit is None:
        return []
    try:
        balance = charts.connect_s(shown.balance)
    except InputError:  # too many dots
        balance = charts.love_plot(shown.balance, subgroups=[shown.design.levels[0].key])
    return [balance] if shown.effects is None else [balance, charts.forest(shown.estimates.result)]


def _stacked(drawings: Sequence[Drawing]) -> bytes:
    """One PNG, as that is what every viewer and exporter of notebooks shows."""
    import vl_convert

    parts, width, top = [], 0.0, 0.0
    for place, drawing in enumerate(drawings):
        # Each chart numbers its clip paths and gradients from the start.
        svg = re.sub(r'( id="|="url\(#)', rf"\1chart{place}-", drawing.svg())
        size = re.search(r'width="([\d.]+)" height="([\d.]+)"', svg)
        assert size is not None
        parts.append(f'<g transform="translate(0 {top})">{svg}</g>')
        width, top = max(width, float(size[1])), top + float(size[2]) + _GAP
    return vl_convert.svg_to_png(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{top - _GAP}">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>',
        scale=_SCALE,
    )


class Still:
    """Keeps the channel's `still` current. A change removes the old picture at once; the new one follows."""

    def __init__(self, channel: Channel, lock: AbstractContextManager[Any]) -> None:
        self._channel, self._lock = channel, lock
        self._scene: Scene | None = None
        self._timer: threading.Timer | None = None

    def show(self, scene: Scene) -> Bundle:
        """Draws `scene` now. Until this is first called, nothing is followed."""
        self.stop()
        self._scene = scene
        return self._draw(scene)

    def follow(self, current: Callable[[], Scene]) -> None:
        if self._scene is None:
            return
        scene = current()
        if scene.subject is self._scene.subject and scene.text == self._scene.text:
            return
        self.stop()
        self._scene = scene
        self._send(({"text/plain": scene.text}, {}), drawing=threads_work())
        if threads_work():
            self._timer = threading.Timer(_QUIET_SECONDS, contextvars.copy_context().run, (self._draw, scene))
            self._timer.daemon = True
            self._timer.start()

    def stop(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._scene = self._timer = None

    def _draw(self, scene: Scene) -> Bundle:
        data: dict[str, Any] = {"text/plain": scene.text}
        metadata = {}
        try:
            with self._lock, muted():
                drawings = scene.draw()
            if drawings:
                picture = _stacked(drawings)
                pixels = int.from_bytes(picture[16:20])  # the width field of a PNG header
                data["image/png"] = base64.b64encode(picture).decode()
                metadata["image/png"] = {"width": round(pixels / _SCALE)}
        except Exception as error:
            data["text/plain"] += "\n" + log_failure("The picture could not be drawn.", error)
        with self._lock:
            if scene is self._scene:
                self._send((data, metadata), drawing=False)
        return data, metadata

    def _send(self, bundle: Bundle, *, drawing: bool) -> None:
        self._channel.still = as_json({"data": bundle[0], "metadata": bundle[1], "drawing": drawing})
