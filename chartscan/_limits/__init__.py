"""Norms as data, and verdicts."""
