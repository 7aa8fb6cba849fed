"""What all fitted models share: their base classes, and the words and tables that describe them."""
