"""Turn a specification into Altair objects that show in a notebook with no network."""

import base64
from typing import Any

import altair as alt
import vl_convert

from sgw.charts.layout.style import Spec

# The newest version that JupyterLab and Notebook draw by themselves.
_JUPYTER_TYPE = "application/vnd.vegalite.v5+json"
_JUPYTER_SCHEMA = "https://vega.github.io/schema/vega-lite/v5.json"
_SHARPNESS = 2


class _Offline(alt.TopLevelMixin):
    """Altair's own display fetches Vega from the web; this one sends the chart and a picture of it."""

    def _repr_mimebundle_(self, *args: Any, **kwargs: Any) -> Any:
        if alt.renderers.active != "default":  # the user has chosen another way
            return super()._repr_mimebundle_(*args, **kwargs)
        spec = {"background": "white", **self.to_dict(context={"pre_transform": False})}
        picture = vl_convert.vegalite_to_png(spec, scale=_SHARPNESS)
        pixels = int.from_bytes(picture[16:20])  # the width field of a PNG header
        bundle = {
            _JUPYTER_TYPE: {**spec, "$schema": _JUPYTER_SCHEMA},
            "image/png": base64.b64encode(picture).decode(),
            "text/plain": "<Altair chart>",
        }
        return bundle, {"image/png": {"width": pixels // _SHARPNESS}}

    def __or__(self, other: Any) -> Any:
        return _Beside(hconcat=[self, other])

    def __and__(self, other: Any) -> Any:
        return _Above(vconcat=[self, other])


class _Layers(_Offline, alt.LayerChart):
    pass


class _Grid(_Offline, alt.ConcatChart):
    pass


class _Beside(_Offline, alt.HConcatChart):
    pass


class _Above(_Offline, alt.VConcatChart):
    pass


def to_altair(spec: Spec, tables: dict[str, list[Any]], controls: Spec) -> Any:
    """The chart with its data inline, so that charts whose tables share a name can be composed."""
    parts = dict(spec)
    if "data" in parts:
        # A plain dict is not subject to Altair's limit of 5,000 rows.
        parts["data"] = {"values": tables[parts["data"]["name"]]}
    if "params" in parts:
        parts["params"] = [
            alt.VariableParameter(**param, bind=controls.get(param["name"], alt.Undefined))
            for param in parts["params"]
        ]
    for key, kind in (("layer", _Layers), ("concat", _Grid)):
        if key in parts:
            parts[key] = [to_altair(part, tables, controls) for part in parts[key]]
            return kind(**parts)
    if "facet" in parts:
        return alt.FacetChart(**{**parts, "spec": to_altair(parts["spec"], tables, controls)})
    return alt.Chart(**{**parts, "encoding": alt.FacetedEncoding(**parts["encoding"])})
