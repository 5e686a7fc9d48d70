"""The numbers that a chip is designed to, by name."""

from cqz.design.evaluation import QuantitySeries, quantities
from cqz.design.results import Quantities, Value

__all__ = ["Quantities", "QuantitySeries", "Value", "quantities"]
