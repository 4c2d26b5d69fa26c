"""Stress tests and the worst periods of the history."""
