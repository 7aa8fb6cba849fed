"""Tables, text and plots from plain data. Only this package imports matplotlib, and only to draw."""
