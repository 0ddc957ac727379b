"""One self-contained HTML page that shows a plan and explains it. It has no script."""

from roboalloc_ros.views.report.page import render_report, write_report

__all__ = ["render_report", "write_report"]
