"""Recordings run through the estimator: one, or many."""
