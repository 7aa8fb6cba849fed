"""A formula and a frame become a standardised design. Only this package imports formulaic."""
