"""How good predictions are: held-out splits, metrics, baselines and the paper's simulations."""
