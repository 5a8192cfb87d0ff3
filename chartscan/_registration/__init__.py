"""Find, refine, verify: a mapping between the chart and the frame's pixels."""
