"""Who is analysed, and who is not."""

from sgw import charts
from sgw.widgets.state.snapshot import Snapshot
from sgw.widgets.views.base import Content, View


class FlowDiagram(View):
    """The flow diagram, from the rows of the data to the people analysed, by arm.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age"], include={"Under 70": "age < 70"})
        >>> view = sgw.widgets.FlowDiagram(study.fit("logistic"))
    """

    _file = "flow"

    def _content(self, shown: Snapshot) -> Content:
        flow = shown.summaries.flow
        return Content(drawing=self._draw(charts.flow_plot, flow), csv=lambda: flow.table)
