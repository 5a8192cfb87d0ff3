"""Every headline figure against its true value: python -m benchmarks.accuracy --help"""
