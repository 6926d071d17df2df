"""Real IMUs, read without ROS: Linux IIO devices, and lines of text on a serial port."""
