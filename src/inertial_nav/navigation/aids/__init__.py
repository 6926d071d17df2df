"""Everything that corrects the prediction: one file for each sensor or constraint."""
