"""Tracking error and speed against RotorPy, on its Hummingbird and our figure of eight.

    pip install rotorpy
    python benchmarks/rotorpy_comparison.py

Both run at 100 Hz. RotorPy's SE3 controller sees the true state. Ours sees the estimate, except
in the rows where it flies RotorPy's simulator, which has no estimator.
"""

import argparse
import math
import time

import numpy as np
from _markdown import head, row
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.environments import Environment
from rotorpy.trajectories.lissajous_traj import TwoDLissajous
from rotorpy.vehicles.hummingbird_params import quad_params as HUMMINGBIRD
from rotorpy.vehicles.multirotor import Multirotor
from rotorpy.world import World

from inertial_nav.control import Controller, State
from inertial_nav.geometry import quaternion
from inertial_nav.settings.loader import load
from inertial_nav.simulation import lockstep, parts

GRAVITY = 9.81  # RotorPy's
HOVER_SPEED = math.sqrt(HUMMINGBIRD["mass"] * GRAVITY / 4 / HUMMINGBIRD["k_eta"])


def hummingbird(aerodynamics):
    """The `quadrotor` scenario with RotorPy's vehicle. Rotor drag is taken at hover speed."""
    p = HUMMINGBIRD
    rotors = {
        f"rotor_{number + 1}": {
            "xyz": position.tolist(),
            "spin": "cw" if p["rotor_directions"][number] > 0 else "ccw",
            "torque_ratio": p["k_m"] / p["k_eta"],
            "max_thrust": p["k_eta"] * p["rotor_speed_max"] ** 2,
        }
        for number, position in enumerate(p["rotor_pos"].values())
    }
    vehicle = {
        "mass": p["mass"],
        "inertia": [p["Ixx"], p["Iyy"], p["Izz"]],
        "drag": [4 * HOVER_SPEED * p[key] * aerodynamics for key in ("k_d", "k_d", "k_z")],
        "quadratic_drag": [p[key] * aerodynamics for key in ("c_Dx", "c_Dy", "c_Dz")],
        "lag": p["tau_m"],
        "rotors": rotors,
    }
    return load(["quadrotor"], {"vehicle": vehicle, "world.gravity": GRAVITY})


class Guest:
    """Our controller behind RotorPy's interface."""

    def __init__(self, settings):
        self.controller, self.peer = Controller(settings), SE3Control(HUMMINGBIRD)

    def update(self, t, state, flat_output):
        velocity = state["v"] @ quaternion.to_matrix(state["q"])
        now_ns = round(t * 1e9)
        estimate = State(now_ns, state["x"] * 1.0, state["q"] * 1.0, velocity, state["w"] * 1.0)
        thrusts = self.controller.update(estimate, now_ns).actuators
        unused = self.peer.update(t, state, flat_output)  # its log wants every key
        return unused | {"cmd_motor_speeds": np.sqrt(thrusts / HUMMINGBIRD["k_eta"])}


def in_rotorpy(settings, controller, aerodynamics):
    """RMS error after settling, and CPU seconds."""
    figure = settings.controller.reference
    path = TwoDLissajous(*figure.amplitude[:2], *figure.frequency[:2], height=figure.centre[2])
    start = {
        "x": np.zeros(3),
        "v": np.zeros(3),
        "q": np.array([0.0, 0.0, 0.0, 1.0]),
        "w": np.zeros(3),
        "wind": np.zeros(3),
        "rotor_speeds": np.full(4, HOVER_SPEED),
    }
    vehicle = Multirotor(HUMMINGBIRD, start, aero=aerodynamics)
    world = World.empty((-20, 20, -20, 20, -20, 20))
    environment = Environment(vehicle, controller, path, world=world, sim_rate=100)
    began = time.process_time()
    result = environment.run(t_final=settings.simulator.duration)
    spent = time.process_time() - began
    if result["time"][-1] < settings.simulator.duration - 0.02:
        raise SystemExit(f"RotorPy stopped early: {result['exit'].value}")
    error = (result["state"]["x"] - result["flat"]["x"])[result["time"] >= settings.goal.settle]
    return math.sqrt(np.mean(np.sum(error**2, axis=1))), spent


def in_ours(settings):
    """The same for the whole loop: dynamics, sensors, estimator, controller and log."""
    estimator = parts.make_estimator(settings)
    for part in (estimator, parts.make_simulator(settings), parts.make_controller(settings)):
        part.warm_up()
    began = time.process_time()
    log = lockstep.run(settings, estimator)
    spent = time.process_time() - began
    checks = {check.name: check.value for check in parts.evaluate(settings, log).checks}
    return checks["Tracking error"], spent


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=5, help="runs of each, in turn")
    repeats = parser.parse_args().repeats
    head("Drag", "Controller", "Simulator", "Error (m)", "Simulated s per CPU s", "Ratio")
    for aerodynamics in (True, False):
        settings = hummingbird(aerodynamics)
        runs = [
            (in_rotorpy(settings, SE3Control(HUMMINGBIRD), aerodynamics), in_ours(settings))
            for _ in range(repeats)
        ]
        (their_error, their_time), (our_error, our_time) = np.mean(runs, axis=0)
        guest_error, _ = in_rotorpy(settings, Guest(settings), aerodynamics)
        drag, duration = "on" if aerodynamics else "off", settings.simulator.duration
        theirs, ours = duration / their_time, duration / our_time
        row(drag, "SE3, on the truth", "RotorPy", f"{their_error:.4f}", f"{theirs:.1f}", 1)
        row(drag, "ours, on the truth", "RotorPy", f"{guest_error:.4f}", "", "")
        figures = f"{our_error:.4f}", f"{ours:.1f}", f"{ours / theirs:.1f}"
        row(drag, "ours, on the estimate", "ours", *figures)


if __name__ == "__main__":
    main()
