"""What is read from an eigensystem: spectra, and the numbers that a chip is designed to."""

from cqz.design.results import Quantities, Value

__all__ = ["Quantities", "Value"]
