"""A function of the state with its noise: what both a motion and a sensor are."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.errors import InputError
from inertial_nav.geometry.euler import wrap
from inertial_nav.samples import Array


def vector(values: ArrayLike) -> Array:
    """A flat float copy of a number, a row or a column."""
    return np.array(values, float).ravel()


def matrix(values: ArrayLike) -> Array:
    """A two-dimensional float copy. A flat sequence is one row."""
    return np.array(values, float, ndmin=2)


def covariance(values: ArrayLike, size: int, name: str) -> Array:
    """A (size, size) float copy of a matrix, of its diagonal, or of one variance for all."""
    given = np.array(values, float)
    if given.shape in ((), (size,)):
        given = given * np.eye(size)
    if given.shape != (size, size):
        raise InputError(
            f"{name} has shape {given.shape}. Give a ({size}, {size}) covariance, "
            "its diagonal, or one variance."
        )
    if not (given.diagonal().min() >= 0.0 and np.isfinite(given.sum())):
        raise InputError(f"{name} must be finite, with no negative variance.")
    return given


def wrapped(values: Array, angles: Sequence[int]) -> Array:
    """`values`, with the entries at `angles` along its last axis wrapped in place."""
    for index in angles:
        values[..., index] = wrap(values[..., index])
    return values


def numeric_jacobian(
    function: Callable[..., ArrayLike], x: ArrayLike, *arguments: Any, angles: Sequence[int] = ()
) -> Array:
    """The derivative of `function(x, *arguments)` by central differences, to about 1e-10.

    `angles` lists the outputs that may jump by a whole turn. The step is 6e-6, and more for
    entries beyond 1000, so choose units in which that is small.
    """
    point = vector(x)
    steps = 6e-6 * np.maximum(1.0, 1e-3 * np.abs(point))
    moves = np.diag(steps)
    ahead, behind = point + moves, point - moves
    changes = np.array(
        [
            vector(function(high, *arguments)) - vector(function(low, *arguments))
            for high, low in zip(ahead, behind, strict=True)
        ]
    )
    return wrapped(changes, angles).T / (ahead - behind).diagonal()


@dataclass(frozen=True)
class Model:
    """`function(x, *arguments)` plus white noise: the next state, or a sensor's reading.

    `noise` is a covariance, its diagonal or one variance, or a function of `(x, *arguments)` that
    gives one. `jacobian` takes the same arguments; central differences stand in where it is None.
    `angles` lists the outputs that are angles in radians.
    """

    function: Callable[..., ArrayLike]
    noise: ArrayLike | Callable[..., ArrayLike]
    jacobian: Callable[..., ArrayLike] | None = None
    angles: Sequence[int] = ()

    @classmethod
    def linear(
        cls,
        state_matrix: ArrayLike,
        noise: ArrayLike,
        input_matrix: ArrayLike | None = None,
        angles: Sequence[int] = (),
    ) -> Model:
        """`state_matrix @ x`, plus `input_matrix @ u` where that is given and `u` is passed."""
        M = matrix(state_matrix)
        N = None if input_matrix is None else matrix(input_matrix).reshape(len(M), -1)

        def function(x: Array, u: ArrayLike | None = None) -> Array:
            if len(x) != M.shape[1]:
                raise InputError(f"The matrix has {M.shape[1]} columns for {len(x)} states.")
            if u is None:
                return M @ x
            if N is None:
                raise InputError("An input was passed to a linear model with no input_matrix.")
            return M @ x + N @ vector(u)

        return cls(function, noise, lambda *_: M, angles)

    def linearize(self, x: ArrayLike, *arguments: Any) -> tuple[Array, Array, Array]:
        """The value (m,), the Jacobian (m, n) and the noise covariance (m, m) at `x`."""
        point = vector(x)
        value = vector(self.function(point.copy(), *arguments))
        if self.jacobian is None:
            slope = numeric_jacobian(self.function, point, *arguments, angles=self.angles)
        else:
            slope = matrix(self.jacobian(point, *arguments))
        if slope.shape != (len(value), len(point)):
            raise InputError(
                f"The Jacobian has shape {slope.shape}. It needs a row for each output and a "
                f"column for each state: {(len(value), len(point))}."
            )
        noise = self.noise(point, *arguments) if callable(self.noise) else self.noise
        return value, slope, covariance(noise, len(value), "The model's noise")
