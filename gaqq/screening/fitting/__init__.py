"""From a study to a tuned, calibrated model."""
