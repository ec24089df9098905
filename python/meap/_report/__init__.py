"""What is handed over: the report, the folder of results and tables of gain."""

from meap._report.folder import write_report, write_results
from meap._report.gain_table import write_gain

__all__ = ["write_gain", "write_report", "write_results"]
