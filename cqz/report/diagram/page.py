"""The cells of a circuit on one page, in rows like the words of a text."""

import math
from collections import Counter

import numpy as np

from cqz.arrays import Real
from cqz.report.diagram.cells import cells_of
from cqz.report.diagram.layout import LINE, MARGIN, Layout, Point, laid_out, text_width
from cqz.report.diagram.parts import Part

#: The length of a ground symbol, and the room between two cells.
GROUND_LENGTH, BETWEEN = 0.65, 0.8
#: The width of the page over its height, if the cells allow.
ASPECT = 1.2
#: A cell with this share of the greatest width counts as being of that width.
ALIKE = 0.6


def page_of(parts: list[Part], names: dict[str, str]) -> Layout:
    """The name of a node that is in several cells is a label of the kind "shared"."""
    cells = cells_of(parts)
    counts = Counter(node for cell in cells for node in {n for part in cell for n in part.nodes})
    shared = {node for node, count in counts.items() if count > 1}
    layouts = [laid_out(cell, names, shared) for cell in cells]
    if len(layouts) == 1:
        return layouts[0]
    lows, highs = np.array([extent(each) for each in layouts]).transpose(1, 0, 2)
    widths, heights = (highs - lows + BETWEEN).T
    # Cells of about one width are given just that, so that they stand in columns.
    widths[widths >= ALIKE * widths.max()] = widths.max()
    room = max(math.sqrt(ASPECT * widths @ heights), widths.max())
    rows: list[list[tuple[int, float]]] = [[]]
    x = 0.0
    for k, width in enumerate(widths.tolist()):
        if rows[-1] and x + width / 2 > room:
            rows.append([])
            x = 0.0
        rows[-1].append((k, x))
        x += width
    page, y = Layout(), 0.0
    for row in rows:
        y -= max(highs[k, 1] for k, _ in row)
        for k, x in row:
            _add(page, layouts[k], float(x - lows[k, 0]), float(y))
        y += min(lows[k, 1] for k, _ in row) - BETWEEN
    return page


def _add(page: Layout, cell: Layout, right: float, up: float) -> None:
    def moved(point: Point) -> Point:
        return point[0] + right, point[1] + up

    page.symbols += [e._replace(start=moved(e.start), end=moved(e.end)) for e in cell.symbols]
    page.boxes += [each._replace(corner=moved(each.corner)) for each in cell.boxes]
    page.wires += [list(map(moved, corners)) for corners in cell.wires]
    page.dots += map(moved, cell.dots)
    page.grounds += map(moved, cell.grounds)
    page.labels += [each._replace(place=moved(each.place)) for each in cell.labels]


def extent(layout: Layout) -> tuple[Real, Real]:
    """The lower left and the upper right corner."""
    points = [corner for wire in layout.wires for corner in wire]
    points += [
        (x + side, y - GROUND_LENGTH) for x, y in layout.grounds for side in (-MARGIN, MARGIN)
    ]
    points += [(x + k * w, y + k * h) for (x, y), w, h in layout.boxes for k in (0, 1)]
    for (x, y), lines, side, _ in layout.labels:
        across, up = text_width(lines), LINE * len(lines) / 2
        left = x - across * ("left", "center", "right").index(side) / 2
        points += [(left, y - up), (left + across, y + up)]
    return np.min(points, axis=0) - MARGIN, np.max(points, axis=0) + MARGIN
