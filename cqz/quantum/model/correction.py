"""What a step of the reduction leaves out of the Hamiltonian, and how that changes the results."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from cqz.quantum.model.ladders import Ladder


class Shift(NamedTuple):
    """What is to be added to a result of the Hamiltonian, and the error of that. In hertz."""

    value: float = 0.0
    error: float = 0.0


class Correction(ABC):
    """Each method takes a result of the model's Hamiltonian, in hertz, and gives its shift."""

    #: The name under which its errors are listed.
    term: ClassVar[str]

    @abstractmethod
    def of_level(self, energy: float) -> Shift:
        """For a level whose quanta are not known."""

    def of_quantum(self, ladder: Ladder, f01: float) -> Shift:
        """For one quantum of a mode."""
        return self.of_level(f01)

    @abstractmethod
    def of_interaction(self, first: Ladder, second: Ladder, interaction: float | None) -> Shift:
        """For an anharmonicity, a chi or a ZZ. That is None if the Hamiltonian's is not known."""

    def of_coupling(self, first: Ladder, second: Ladder, g: float) -> Shift:
        return self.of_interaction(first, second, g)

    def dispersion_error(self, ladder: Ladder, width: float) -> float:
        """That of a qubit's charge dispersion."""
        return 0.0

    def rate_error(self, ladder: Ladder, f01: float, rate: float, radiated: float) -> float:
        """That of a mode's `rate` of relaxation, of which `radiated` is into resistors. In 1/s."""
        return 0.0

    def absence(self, ladder: Ladder) -> str | None:
        """Why a mode of the Hamiltonian is none of the circuit's, if it is not."""
        return None
