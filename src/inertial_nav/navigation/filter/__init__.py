"""The filter: state, prediction, update, epochs and rewinding, hypotheses, smoother."""
