"""Ways to read a scene that several quantities share."""
