"""`estimator_node`."""
