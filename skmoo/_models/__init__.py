"""Gaussian processes on unit rows."""
