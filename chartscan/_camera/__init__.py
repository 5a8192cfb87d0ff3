"""Profiles of the measuring camera, and making them."""
