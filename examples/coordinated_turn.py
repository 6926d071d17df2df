"""A radar tracks an aircraft that flies straight, turns at 3°/s, and flies straight again."""

import numpy as np
from _drawing import panels, show
from matplotlib.figure import Figure

from inertial_nav.geometry import se2
from inertial_nav.kalman import KalmanFilter, Model, motion

DT, SPEED, TURN_RATE = 1.0, 100.0, np.radians(3)
SIGMA = np.array([30.0, 0.01])  # of range and bearing
RATES = np.repeat([0, TURN_RATE, 0], [40, 70, 40])


def radar(x: np.ndarray) -> np.ndarray:
    return np.array((np.hypot(x[0], x[1]), np.arctan2(x[1], x[0])))


def simulate() -> tuple[np.ndarray, ...]:
    poses = [se2.from_pose(np.array([-2000.0, 3000.0, np.pi]))]
    for rate in RATES:
        poses.append(poses[-1] @ se2.exp(DT * np.array([SPEED, 0, rate])))
    truth = np.array(poses)[:, :2, 2]
    readings = radar(truth.T).T + np.random.default_rng(0).normal(0, SIGMA, truth.shape)
    echoes = readings[:, :1] * np.c_[np.cos(readings[:, 1]), np.sin(readings[:, 1])]

    flight = motion.coordinated_turn(acceleration_noise=0.3, turn_noise=0.005)
    sensor = Model(radar, SIGMA**2, angles=[1])  # the track crosses a bearing of 180°
    track = KalmanFilter([*echoes[0], 0, 0, 0], np.square([40, 40, 150, 150, 0.01]), history=True)
    filtered = [track.x]
    for reading in readings[1:]:
        track.predict(flight, DT)
        track.update(sensor, reading)
        filtered.append(track.x)
    return truth, echoes, np.array(filtered), track.smooth()[0]


def draw(truth: np.ndarray, echoes: np.ndarray, *tracks: np.ndarray) -> Figure:
    figure, (chart, rate) = panels(
        "Tracking a coordinated turn", ("east (m)", "north (m)"), ("time (s)", "turn rate (°/s)")
    )
    chart.plot(*echoes.T, ".", color="0.6", label="echoes")
    rate.plot(np.degrees(RATES), "k", linewidth=0.8)
    for states, label in zip(tracks, ("filtered", "smoothed"), strict=True):
        chart.plot(*states[:, :2].T, label=label)
        rate.plot(np.degrees(states[:, 4]))
    chart.plot(*truth.T, "k", linewidth=0.8, label="truth")
    chart.axis("equal")
    chart.legend()
    return figure


if __name__ == "__main__":
    show(draw(*simulate()))
