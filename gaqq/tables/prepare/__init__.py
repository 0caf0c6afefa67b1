"""Cells to arrays: rows left out, gaps filled and categories encoded."""
