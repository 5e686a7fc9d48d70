"""Many solves: batches, sweeps and checks, here or on other processes and machines.

Nothing is imported here, because the number of BLAS threads must be set before numpy loads.
"""
