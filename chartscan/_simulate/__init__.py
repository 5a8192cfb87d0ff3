"""Frames whose faults are known, from the raster through the lens to the file."""
