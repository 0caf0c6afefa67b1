"""The Heusler phase of a composition, from a machine-learned potential, DFT and experiment."""
