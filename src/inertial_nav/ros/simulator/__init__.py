"""`simulator_node`."""
