"""Samples, the schemes that give rise to them, file readers and bundled data."""
