"""F, V and the spectral radius as numbers, for models that have no closed form."""

from epicheck.algebra.evaluate import Evaluation, Point, Undefined
from epicheck.algebra.symbols import (
    ordered,
    symbols_of,
)
from epicheck.analysis.routes import (
    Sparse,
)  # fmt: skip
from epicheck.errors import MissingValues


def spectral_radius(f: Sparse, v: Sparse, point: Point) -> float:
    import numpy as np

    try:
        matrix = np.linalg.solve(numeric(v, point), numeric(f, point))
    except np.linalg.LinAlgError:
        raise Undefined("V is singular at these values") from None
    return float(abs(np.linalg.eigvals(matrix)).max())


def numeric(entries: Sparse, point: Point) -> list[list[float]]:
    if missing := symbols_of(entry for row in entries.values() for entry in row.values()) - set(point):
        raise MissingValues(map(str, ordered(missing)))
    at = Evaluation(point)
    return [[at.real(row[state]) if state in row else 0.0 for state in entries] for row in entries.values()]
