"""Results for people: a page with charts that opens offline, and tables to hand on."""

from decomp.report._page import Bar, Outcome, Page
from decomp.report._sheet import Sheet

__all__ = ["Bar", "Outcome", "Page", "Sheet"]
