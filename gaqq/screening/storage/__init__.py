"""Model files, and the models that ship with the package."""
