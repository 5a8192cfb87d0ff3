"""Measuring the measuring camera: each step makes one section of its profile."""
