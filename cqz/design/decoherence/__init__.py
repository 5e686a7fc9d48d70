"""T1 and T2: the rate of each channel, from matrix elements between the exact levels."""
