"""Screens, lenses, sensors and video paths with known faults."""
