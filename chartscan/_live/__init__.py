"""A running read-out that tracks the chart from frame to frame."""
