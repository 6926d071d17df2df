"""The folder that a run leaves, and the files in it."""

from inertial_nav.analysis.outputs.files import Output
from inertial_nav.analysis.outputs.summary import summarize

__all__ = ["Output", "summarize"]
