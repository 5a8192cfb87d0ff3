"""Sweeps and ratios for the manual. Run each from the checkout: python -m benchmarks.speed"""

import os

# Set before NumPy and OpenCV load, and inherited by child processes: ratios are of one thread.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ[_variable] = "1"
