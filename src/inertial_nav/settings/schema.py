"""How a setting is declared. Validation, ROS parameters and the reference page derive from it."""

from __future__ import annotations

from dataclasses import MISSING, field
from typing import Any, TypeAlias

Vector3: TypeAlias = tuple[float, float, float]
Matrix3: TypeAlias = tuple[float, float, float, float, float, float, float, float, float]

ZERO: Vector3 = (0.0, 0.0, 0.0)
IDENTITY: Matrix3 = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
REQUIRED: Any = MISSING


def setting(
    default: Any,
    unit: str,
    effect: str,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> Any:
    """A field of a frozen dataclass. The bounds hold for every number in it.

    Its type is one that a ROS parameter can hold: `bool`, `int`, `float`, `str`, a `Literal` of
    strings, or a flat tuple of one of those. `| None` means that it may be left out.
    """
    metadata = {"unit": unit, "effect": effect, "above": above, "least": least, "most": most}
    return field(default=default, metadata=metadata)


def section(factory: Any, effect: str) -> Any:
    """A field that holds a dataclass, or a `dict` of them under names that the user chooses.

    Where the type is a union of dataclasses, the `type` key chooses among them.
    """
    return field(default_factory=factory, metadata={"effect": effect})
