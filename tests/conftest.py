import os

# The tests' matrices are small, and their workers would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
