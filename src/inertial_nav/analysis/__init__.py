"""What is made of a recording or a run: checks, calibration, metrics and the report."""
