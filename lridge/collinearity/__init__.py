"""Weighted collinearity diagnostics, and the biased estimators, of Marx and Smith (1990)."""
