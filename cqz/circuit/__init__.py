"""Elements and circuits, as immutable values."""

from cqz.circuit.arguments import accept_units
from cqz.circuit.base import Element as Element
from cqz.circuit.base import Matrix as Matrix
from cqz.circuit.base import Port as Port
from cqz.circuit.base import is_ground as is_ground
from cqz.circuit.base import node_key as node_key
from cqz.circuit.circuit import Circuit as Circuit
from cqz.circuit.drives.drive import Drive as Drive

# The classes of element are listed where they are defined, so that a new one needs no line here.
from cqz.circuit.elements import *  # noqa: F403
from cqz.circuit.expectations import Expectations as Expectations
from cqz.circuit.expectations import Expected as Expected
from cqz.circuit.lines import *  # noqa: F403
from cqz.circuit.multiports import *  # noqa: F403
from cqz.circuit.noise import Noise as Noise

accept_units()
