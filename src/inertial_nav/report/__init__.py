"""Self-contained HTML pages: the report of a run, and any other page in its style."""

from inertial_nav.report.content import Headline, Link, Plot, Run, Section, Series, Table
from inertial_nav.report.markup import page
from inertial_nav.report.run import render

__all__ = ["Headline", "Link", "Plot", "Run", "Section", "Series", "Table", "page", "render"]
