"""From a dataset to its tuned, calibrated predictors."""
