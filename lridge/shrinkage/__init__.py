"""Empirical Bayes shrinkage of categories (Corbett 2001, chapters 5 and 6)."""
