"""A resonator with many photons: how many a drive puts there, and how many a transmon bears."""
