"""Names for the parts of a normal form."""

from collections.abc import Sequence

from cqz.report.text import count
from cqz.symplectic import Sectors


def sector_text(sectors: Sequence[int]) -> str:
    nouns = ("oscillator", "free particle", "nondynamical pair")
    return ", ".join(map(count, sectors, nouns))


def normal_coordinates(sectors: Sectors) -> list[str]:
    """The columns of S."""
    kinds = (("nd", sectors.nondynamical), ("free", sectors.free), ("osc", sectors.oscillators))
    return [f"{side}.{kind}{k}" for side in "qp" for kind, size in kinds for k in range(size)]
