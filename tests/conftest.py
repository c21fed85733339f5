import os

# Set before NumPy loads, and inherited by the commands that tests start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
