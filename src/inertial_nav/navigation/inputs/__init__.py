"""From messages to timed measurements in SI units: clocks, units and mounts."""
