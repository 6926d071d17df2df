"""Equations of motion: one rigid body, the vehicles' forces, and planar mechanisms."""
