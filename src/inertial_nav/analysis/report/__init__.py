"""Self-contained HTML pages: the report of a run, and any other page in its style."""

from inertial_nav.analysis.report.content import Headline, Link, Plot, Run, Section, Series, Table
from inertial_nav.analysis.report.markup import page
from inertial_nav.analysis.report.run import render

__all__ = ["Headline", "Link", "Plot", "Run", "Section", "Series", "Table", "page", "render"]
