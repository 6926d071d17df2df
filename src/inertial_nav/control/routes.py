"""References in closed form. Each gives a 5×6 jet: position, then rotation vector, up to snap."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Polynomial

from inertial_nav.control.motion import shifted
from inertial_nav.errors import InputError
from inertial_nav.geometry.series import interpolate
from inertial_nav.samples import Array
from inertial_nav.settings import controller as settings

_ORDERS = np.arange(5.0)[:, None]
#: The most pieces that a path is cut into.
_MOST_PIECES = 100_000


class Route:
    """Standing still at a pose, and the base of the routes that move."""

    #: Whether it runs on the scenario's clock, rather than from when the robot sets off.
    clocked = False
    #: When it is over, and the robot makes for `stops`.
    end = 0.0
    #: Time that shows the whole of it.
    span = 0.0

    def __init__(self, stops: Array | None = None, heading: float = 0.0) -> None:
        self.stops = np.empty((0, 3)) if stops is None else stops
        self.heading = heading

    def at(self, seconds: float) -> Array:
        jet = np.zeros((5, 6))
        jet[0, :3], jet[0, 5] = self.stops[0], self.heading
        return jet

    def outline(self) -> Array:
        """Points along it, for display."""
        if not self.span:
            return self.stops
        return np.array([self.at(t)[0, :3] for t in np.linspace(0.0, self.span, 200)])


class Lissajous(Route):
    clocked, end = True, math.inf

    def __init__(self, figure: settings.Lissajous) -> None:
        super().__init__()
        self._frequency = np.array(figure.frequency + figure.rotation_frequency)
        amplitude = np.array(figure.amplitude + figure.rotation_amplitude)
        self._amplitude = amplitude * self._frequency**_ORDERS
        self._phase = np.array(figure.phase + figure.rotation_phase) + _ORDERS * math.pi / 2
        self._steady, self._growth = np.zeros((2, 5, 6))
        self._steady[0, :3] = figure.centre
        self._steady[1, 3:] = self._growth[0, 3:] = figure.rotation_rate
        moving = [abs(frequency) for frequency in figure.frequency if frequency]
        self.span = 2 * math.pi / min(moving, default=1.0)

    def at(self, seconds: float) -> Array:
        wave = self._amplitude * np.sin(self._frequency * seconds + self._phase)
        return wave + self._steady + self._growth * seconds


class Loop(Route):
    """The angle round the circle rises from 0 to 2π, with four derivatives zero at both ends."""

    def __init__(self, loop: settings.Loop) -> None:
        super().__init__(np.array([loop.bottom]))
        self._loop = loop
        self.end = self.span = loop.wait + loop.duration
        rise = 2 * math.pi * Polynomial([0, 0, 0, 0, 0, 126, -420, 540, -315, 70])
        self._angle = np.array(
            [np.pad(rise.deriv(k).coef.astype(float), (0, k)) / loop.duration**k for k in range(5)]
        )

    def at(self, seconds: float) -> Array:
        share = min(max((seconds - self._loop.wait) / self._loop.duration, 0.0), 1.0)
        angle = (self._angle @ share ** np.arange(10)).tolist()
        circle = [self._loop.radius * complex(math.cos(angle[0]), math.sin(angle[0]))]
        for n in range(4):  # Leibniz's rule on c' = i angle' c
            terms = (math.comb(n, k) * angle[k + 1] * circle[n - k] for k in range(n + 1))
            circle.append(1j * sum(terms))
        jet = super().at(seconds)
        jet[:, 0] += np.imag(circle)
        jet[:, 2] -= np.real(circle)
        jet[0, 2] += self._loop.radius
        return jet


class Path(Route):
    """A polyline, blurred to round its corners, and timed by its length as a quintic spline."""

    def __init__(self, path: settings.Path, limits: settings.Limits) -> None:
        from scipy.interpolate import make_interp_spline
        from scipy.ndimage import gaussian_filter1d

        corners = _points(path.points, least=2)
        super().__init__(corners[-1:])
        length = _distances(corners)[-1]
        if not 0 < length < _MOST_PIECES * path.rounding / 16:
            raise InputError(
                f"controller.reference.points make a path of {length:g} m. It must be longer than "
                f"zero, and shorter than {_MOST_PIECES // 16} times controller.reference.rounding."
            )
        fine = _spaced(corners, max(int(16 * length / path.rounding), 64))
        # Mirroring the ends through themselves keeps them in place, and straight.
        padded = np.pad(fine, ((48, 48), (0, 0)), mode="reflect", reflect_type="odd")
        rounded = gaussian_filter1d(padded, 12.0, axis=0)[48:-48]
        times = _distances(rounded) / path.speed
        times += np.arange(len(times)) * 1e-9  # rising even where the path doubles back
        knots = np.linspace(0.0, times[-1], len(times) // 4)
        spline = make_interp_spline(knots, make_interp_spline(times, rounded)(knots), k=5)
        self._step, self.span = knots[1], knots[-1]
        self._middles = knots[:-1] + self._step / 2
        self._pieces = np.stack([spline(self._middles, order) for order in range(6)], axis=1)
        self.end = max(self.span - path.speed / limits.acceleration - 3 * limits.smoothing, 0.0)

    def at(self, seconds: float) -> Array:
        piece = min(max(int(seconds / self._step), 0), len(self._pieces) - 1)
        jet = np.zeros((5, 6))
        jet[:, :3] = shifted(self._pieces[piece], seconds - self._middles[piece])[:5]
        return jet


class Orbit(Route):
    """Kepler's ellipse, with x pointing at its focus. Yaw has two derivatives and position one."""

    clocked, end = True, math.inf

    def __init__(self, orbit: settings.Orbit) -> None:
        super().__init__()
        p, v, mu = complex(*orbit.position), complex(*orbit.velocity), orbit.gravitational_parameter
        self._momentum = (p.conjugate() * v).imag
        if abs(self._momentum) <= 1e-3 * math.sqrt(mu * max(abs(p), 1e-9)) or abs(
            v
        ) ** 2 >= 2 * mu / abs(p):
            raise InputError(
                "controller.reference is no closed orbit: it falls straight in, or escapes. "
                "Check its position, velocity and gravitational_parameter."
            )
        self._axis = 1 / (2 / abs(p) - abs(v) ** 2 / mu)
        self._mean_rate = math.sqrt(mu / self._axis**3)
        self.span = 2 * math.pi / self._mean_rate
        e_cos, e_sin = 1 - abs(p) / self._axis, (p.conjugate() * v).real / (mu * self._axis) ** 0.5
        self._eccentricity, anomaly = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
        self._mean_anomaly = anomaly - e_sin
        self._periapsis = p / self._on_ellipse(anomaly)[0]

    def _on_ellipse(self, anomaly: float) -> tuple[complex, complex]:
        """Position and velocity at an eccentric anomaly, with the periapsis along x."""
        e, cos, sin = self._eccentricity, math.cos(anomaly), math.sin(anomaly)
        squash = math.copysign(math.sqrt(1 - e * e), self._momentum)
        velocity = complex(-sin, squash * cos) * self._mean_rate / (1 - e * cos)
        return self._axis * complex(cos - e, squash * sin), self._axis * velocity

    def at(self, seconds: float) -> Array:
        e, mean = self._eccentricity, (self._mean_anomaly + self._mean_rate * seconds) % math.tau
        anomaly, change = math.pi, 1.0  # Newton's method always converges from π
        while abs(change) > 1e-10:
            change = (anomaly - e * math.sin(anomaly) - mean) / (1 - e * math.cos(anomaly))
            anomaly -= change
        p, v = (self._periapsis * part for part in self._on_ellipse(anomaly))
        rate = self._momentum / abs(p) ** 2
        jet = np.zeros((5, 6))
        jet[:2, :2] = (p.real, p.imag), (v.real, v.imag)
        jet[:3, 5] = math.atan2(-p.imag, -p.real), rate, -2 * rate * (v / p).real
        return jet


def route_of(control: settings.Control) -> Route:
    """The configured route. With no stops and no motion, the robot holds where it starts."""
    match reference := control.reference:
        case settings.Hold():
            return Route()
        case settings.Waypoints():
            return Route(_points(reference.points, least=1), reference.heading)
        case settings.Path():
            return Path(reference, control.limits)
        case settings.Lissajous():
            return Lissajous(reference)
        case settings.Loop():
            return Loop(reference)
        case settings.Orbit():
            return Orbit(reference)


def _points(numbers: tuple[float, ...], least: int) -> Array:
    if len(numbers) % 3 or len(numbers) < 3 * least:
        raise InputError(
            f"controller.reference.points has {len(numbers)} numbers. Give x, y and z for each of "
            f"at least {least} point{'s' * (least > 1)}, in one flat list."
        )
    return np.array(numbers, float).reshape(-1, 3)


def _distances(points: Array) -> Array:
    """How far along the polyline each of its points is."""
    return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))


def _spaced(points: Array, count: int) -> Array:
    """`count` points at equal steps along the polyline."""
    known = _distances(points)
    wanted = np.linspace(0.0, known[-1], count)
    return interpolate(wanted, known, points)
