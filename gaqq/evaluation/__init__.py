"""How good predictions are: held-out splits, metrics, rival methods and the paper's simulations."""
