"""Control of a rigid body on its estimated state."""

from inertial_nav.control.command import Command
from inertial_nav.control.controller import Controller
from inertial_nav.dynamics.records import State

__all__ = ["Command", "Controller", "State"]
