"""The result and its renderings."""
