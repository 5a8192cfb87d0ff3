"""Many sources, on one machine or a cluster."""
