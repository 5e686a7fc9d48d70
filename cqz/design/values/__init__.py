"""From the names of quantities to their values, by each of the methods."""
