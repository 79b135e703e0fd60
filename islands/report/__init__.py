"""A run as one HTML file that needs no network."""

from islands.report.document import write_report

__all__ = ["write_report"]
