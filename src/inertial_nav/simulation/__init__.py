"""Simulated vehicles and sensors, and the loop that closes estimator and controller round them."""
