"""Formulas, elements, site orders, convex hulls and crystal cells. It reads no data but the elements."""
