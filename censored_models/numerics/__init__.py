"""Numerical machinery that knows nothing of lifetimes."""
