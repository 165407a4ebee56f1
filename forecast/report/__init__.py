"""Chart files, the HTML report and the workbook. Single charts are in `forecast.charts`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from forecast.charts.backtests import write_backtest_charts
    from forecast.report.regions import write_regions_report
    from forecast.report.workbook.writing import write_workbook
    from forecast.report.writing import write_charts, write_report

__all__ = [
    "write_backtest_charts",
    "write_charts",
    "write_regions_report",
    "write_report",
    "write_workbook",
]

_HOMES = {
    "write_backtest_charts": "charts.backtests",
    "write_charts": "report.writing",
    "write_regions_report": "report.regions",
    "write_report": "report.writing",
    "write_workbook": "report.workbook.writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"forecast.{_HOMES[name]}"), name)
