"""Bytes to cells: the format, the encoding, the header, and the rows that are data."""
