"""A monitor's CNS 7653 report, clause by clause."""
