"""The quantities of a resonator with many photons: `photons` and `n_crit`."""

from cqz.circuit import Circuit, Drive
from cqz.circuit.quantity_names import QuantityName
from cqz.design.drives.ionization import Ionization
from cqz.design.drives.photons import PhotonNumbers
from cqz.design.drives.resonators import ResonatorNames
from cqz.design.mode_names import NoMeaningError
from cqz.design.values.found import Found
from cqz.errors import Notice
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.estimates import withheld


class ReadoutValues:
    """For the circuits that have these elements, under any drives. It solves them once."""

    def __init__(self, circuit: Circuit, effort: Effort) -> None:
        self._circuit, self._resonators = circuit, ResonatorNames(circuit)
        self._ionization = Ionization(self._resonators)
        self._photons = PhotonNumbers(self._resonators, effort)
        self._critical: dict[QuantityName, Found] = {}

    @property
    def notices(self) -> list[Notice]:
        """Those of the circuit, and of the latest value of each name."""
        parts = self._resonators, self._ionization, self._photons
        return list(dict.fromkeys(notice for each in parts for notice in each.notices))

    def check(self, name: QuantityName, drive: Drive | None) -> None:
        """Raise if it names no resonator, or its drive has no frequency."""
        if drive is not None:
            drive.required_frequency(str(name))
        self._resonators.named(name.arguments[-1])

    def find(self, name: QuantityName, drive: Drive | None = None) -> Found:
        """`drive` stands in for the circuit's own of that name."""
        try:
            if name.drive is not None:
                return self._photons.find(name, drive or self._circuit.drive(name.drive))
            if name not in self._critical:
                self._critical[name] = self._ionization.find(name)
            return self._critical[name]
        except NoMeaningError as reason:
            return Found((), withheld(str(reason)))
