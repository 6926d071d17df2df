"""The folder that a run leaves, and the files in it."""

from inertial_nav.results.files import Output
from inertial_nav.results.summary import summarize

__all__ = ["Output", "summarize"]
