import pytest
from matplotlib.figure import Figure

from tests.cli.running import cqz


@pytest.fixture
def plot(tmp_path, monkeypatch):
    """Run a command on a netlist with --plot, and give the figure that it would save."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def run(command, netlist, *arguments, code=0):
        cqz(command, "-", *arguments, "--plot", tmp_path / "plot.png", stdin=netlist, code=code)
        return figures.pop()

    return run
