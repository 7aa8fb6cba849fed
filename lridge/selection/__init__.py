"""Choosing lambda: the grid, the ways of holding individuals out, their errors, and the choice."""
