"""The direct currents and voltages that a network can hold, found from its wiring alone.

A static solution d gives every stored branch an effort. Each one is a vector of ker W, and
sum_b d_b s_b is conserved: it is the flux of a loop or the charge of an island.
"""

from collections.abc import Collection, Sequence
from functools import cached_property

from cqz.assembly.elimination import TrackedForm, tracked, untracked
from cqz.assembly.forest import LinearForm
from cqz.assembly.network import Network


class Statics:
    """A basis of static solutions, in which those on nonlinear branches alone stand apart.

    Inductive branches carry direct current and capacitive ones hold a voltage. `junctions_open`
    and `slips_shorted` reverse the role of the nonlinear ones.
    """

    def __init__(
        self, network: Network, *, junctions_open: bool = False, slips_shorted: bool = False
    ) -> None:
        self.network = network
        self.eliminator = network.eliminator()
        self.conducts = list(network.inductive)
        self.nonlinear = {element.branch for element in network.nonlinear}
        for element in network.nonlinear:
            if junctions_open if element.is_junction else slips_shorted:
                self.conducts[element.branch] = not element.is_junction
        linear = [branch for branch in range(network.stored) if branch not in self.nonlinear]
        # Small inductors and large capacitors as twigs keep the solutions far from parallel.
        ordered = [*sorted(self.nonlinear), *sorted(linear, key=network.values.__getitem__)]
        self._shorts = [branch for branch in ordered if self.conducts[branch]]
        self._opens = [branch for branch in reversed(ordered) if not self.conducts[branch]]
        self.forest = network.forest([*self._shorts, *network.ports, *self._opens])

    @cached_property
    def _cuts(self) -> dict[int, LinearForm]:
        return self.forest.currents(self._opens)

    def _circulating(self, link: int) -> LinearForm:
        """The stored branches' currents when a unit current enters a link."""
        stored = self.network.stored
        return {twig: -sign for twig, sign in self.forest.voltage(link).items() if twig < stored}

    def _raised(self, twig: int) -> LinearForm:
        """The stored branches' voltages when a twig holds a unit voltage."""
        return {link: -sign for link, sign in self._cuts.get(twig, {}).items()}

    @cached_property
    def loops(self) -> list[LinearForm]:
        links = (branch for branch in self._shorts if not self.forest.is_twig[branch])
        return [{link: 1.0, **self._circulating(link)} for link in links]

    @cached_property
    def islands(self) -> list[LinearForm]:
        twigs = (branch for branch in self._opens if self.forest.is_twig[branch])
        return [{twig: 1.0, **self._raised(twig)} for twig in twigs]

    @cached_property
    def through_ports(self) -> list[LinearForm]:
        """The solutions that put a current or voltage on ideal elements."""
        network, forest = self.network, self.forest
        if not network.ports:
            return []
        # The stored branches' efforts are variables too, and the last to be solved for.
        efforts: dict[int, LinearForm] = {}
        for port in network.ports:
            reached = self._raised(port) if forest.is_twig[port] else self._circulating(port)
            for branch, sign in reached.items():
                efforts.setdefault(branch, {branch: -1.0})[port] = sign

        def prefer(branch: int, value: float) -> tuple[int, float]:
            if branch >= network.stored:
                return 2, abs(value) * network.port_weight(forest, branch)
            return branch in self.nonlinear, abs(value) / network.values[branch] ** 0.5

        equations = network.port_equations(forest, network.ports, self.eliminator, static=True)
        solved = self.eliminator.solve([*map(tracked, efforts.values()), *equations], prefer)
        solutions = {branch: {branch: 1.0} for branch in efforts if branch not in solved}
        for branch in (branch for branch in efforts if branch in solved):
            for free, (value, _) in solved[branch].items():
                solutions[free][branch] = value
        return list(solutions.values())

    def independent(self, rows: Sequence[TrackedForm], last: Collection[int]) -> list[LinearForm]:
        """A basis of the rows' span, with as many as possible confined to the branches `last`."""
        values = self.network.values
        solved = self.eliminator.solve(
            rows, lambda branch, value: (branch not in last, abs(value) * values[branch] ** 0.5)
        )
        return [
            {pivot: 1.0, **{branch: -value for branch, value in untracked(row).items()}}
            for pivot, row in solved.items()
        ]

    @cached_property
    def solutions(self) -> list[LinearForm]:
        return [*self.loops, *self.islands, *self.through_ports]

    @property
    def rounded(self) -> bool:
        """Whether a solution holds only to within the rounding of typed numbers."""
        return bool(self.solutions) and self.eliminator.rounded

    def reaching_nonlinear(self) -> list[LinearForm]:
        """The solutions, less any whole kind that cannot involve a nonlinear branch."""
        kinds = {self.conducts[branch] for branch in self.nonlinear}
        if self.through_ports or len(kinds) == 2:
            return self.solutions
        return self.loops if True in kinds else self.islands if kinds else []

    def beyond(self, branches: Collection[int]) -> list[LinearForm]:
        """A basis of the solutions, modulo those confined to the given nonlinear branches."""
        on_linear = [row for row in self.solutions if not row.keys() <= self.nonlinear]
        if len(branches) == len(self.nonlinear):
            return on_linear
        confined = [tracked(row) for row in self.solutions if row.keys() <= self.nonlinear]
        reduced = self.independent(confined, branches)
        return on_linear + [row for row in reduced if any(b not in branches for b in row)]
