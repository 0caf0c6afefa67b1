"""Tuning and calibrating GAQQ on arrays of numbers. It knows no elements or compounds."""
