"""Our look as a Vega-Lite `config`, which lies beneath the user's theme and `configure_*` calls.

Each default is set at the most general place that Vega has for it, so that any setting of the user's wins.
"""

from sgw.charts.layout.style import FONT, GRID_STYLE, INK, INK_STYLE, LINE, MUTED, SIZE, TITLE_SIZE, Spec


def merged(under: Spec, over: Spec) -> Spec:
    result = dict(under)
    for key, value in over.items():
        both_nested = isinstance(value, dict) and isinstance(under.get(key), dict)
        result[key] = merged(under[key], value) if both_nested else value
    return result


def _ink(config: Spec) -> str:
    """The colour of text. Many themes give one for axis labels only, and a table's text must follow it."""
    text, label = config.get("text", {}), config.get("style", {}).get("guide-label", {})
    choices = (
        text.get("fill"),
        text.get("color"),
        config.get("axis", {}).get("labelColor"),
        label.get("fill"),
    )
    return next(filter(None, choices), INK)


def with_defaults(config: Spec) -> Spec:
    ink = _ink(config)
    sets_grid = any("grid" in part for name, part in config.items() if name.startswith("axis"))
    defaults = {
        "font": FONT,
        "text": {"color": ink, "fontSize": SIZE},
        "rule": {"color": ink},
        "view": {"stroke": None},
        "axis": {"grid": False, "domainColor": MUTED, "tickColor": MUTED, "gridColor": "#e9ecef"},
        "legend": {"orient": "top"},
        "header": {"labelFontWeight": "bold", "labelLineHeight": LINE, "labelPadding": 6},
        "title": {"anchor": "start", "offset": 10, "subtitlePadding": 5},
        "style": {
            "guide-label": {"fill": ink, "fontSize": SIZE},
            "guide-title": {"fill": ink, "fontSize": SIZE, "fontWeight": "normal"},
            "group-title": {"fill": ink, "fontSize": TITLE_SIZE},
            "group-subtitle": {"fill": MUTED if ink == INK else ink, "fontSize": SIZE},
            INK_STYLE: {"color": ink, "stroke": ink},
            GRID_STYLE: {} if sets_grid else {"grid": True},
        },
    }
    return merged(defaults, config)


CONFIG = with_defaults({})
