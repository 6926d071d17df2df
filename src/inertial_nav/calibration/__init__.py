"""Calibration of a magnetometer and an accelerometer, and measurement of an IMU's noise."""
