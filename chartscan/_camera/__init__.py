"""Profiles of the measuring camera, and taking that camera out of a frame."""
