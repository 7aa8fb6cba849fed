"""The version, in the one place that the build and the reports read it from."""

__version__ = "0.3.0"
