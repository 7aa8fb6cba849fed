"""The frozen record of a fit, and the numbers that follow from it directly."""
