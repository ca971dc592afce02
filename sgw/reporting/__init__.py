"""What leaves the notebook: the report, and tables as CSV."""

from sgw.reporting.document import report, report_file, report_html
from sgw.reporting.export import csv_text
from sgw.reporting.history import TriedDesign

__all__ = ["TriedDesign", "csv_text", "report", "report_file", "report_html"]
