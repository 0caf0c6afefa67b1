"""Chemistry: formulas, descriptors, hulls, the bundled data, candidate spaces and crystals."""
