"""The modes and the linear response of a circuit with resistors or Q."""
