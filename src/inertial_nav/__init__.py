"""Inertial estimation and control for ROS 2.

Conventions, used everywhere:

- SI units, an ENU world and an FLU body (REP 103, 105, 145). An accelerometer at rest reads +g
  upward.
- Hamilton quaternions in xyzw order. Names read to-from: `R_map_base` takes base vectors to map.
- Attitude errors are rotations on the left, about the world's axes: `R = Exp(error) R_estimate`.
- Time is integer nanoseconds from header stamps. Nothing below `ros` reads a clock.
- Noise is a continuous-time density, in Kalibr's names and units.
"""

__version__ = "0.1.0"
