"""Stills, video, streams and devices, each turned into a Frame."""
