"""How one row's ranges differ from those of a trial position. This is traced, and runs as native code."""

from dataclasses import dataclass

import numpy as np

from analognet.arrays import Floats
from analognet.engines.native.vectorize import Traced, is_less, maximum, minimum, where_less
from analognet.radar.geometry import pair_sums
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout

HUBER_SIGMAS = 1.5
TINY = 1e-140


def row_shapes(layout: Layout) -> dict[str, tuple[int, ...]]:
    return {
        "antennas": (layout.antennas, layout.dimension),
        "ranges": (layout.pairs,),
        "sigma": (layout.pairs,),
    }


def row_arguments(measurements: Measurements) -> dict[str, Floats]:
    """The arrays that `row_shapes` describes. An absent sigma is 1."""
    sigma = np.ones((1, measurements.ranges.shape[1])) if measurements.sigma is None else measurements.sigma
    return {"antennas": measurements.antennas, "ranges": measurements.ranges, "sigma": sigma}


def tuning_shapes(layout: Layout) -> dict[str, tuple[int, ...]]:
    return row_shapes(layout) | {"antenna_sigma": (layout.antennas,), "at": (layout.dimension + layout.bias,)}


def tuning_arguments(measurements: Measurements, at: Floats) -> dict[str, Floats]:
    """The arrays that `tuning_shapes` describes, to tune for the places `at`."""
    given = measurements.antenna_sigma
    antenna_sigma = np.ones(measurements.antennas.shape[1]) if given is None else given
    return row_arguments(measurements) | {"antenna_sigma": antenna_sigma[None], "at": at}


@dataclass
class Residuals:
    offsets: Traced
    """From each antenna to the position."""
    distances: Traced
    present: Traced
    """1 for a measured pair, and 0 for a missing one."""
    errors: Traced
    """Measured less predicted; 0 for a missing pair."""


def residuals_at(position: Traced, antennas: Traced, ranges: Traced, transmitters: int) -> Residuals:
    offsets = position - antennas
    distances = np.sqrt((offsets * offsets).sum(axis=1) + TINY**2)
    errors = where_less(ranges, np.inf, ranges - pair_sums(distances, transmitters), 0.0)
    return Residuals(offsets, distances, is_less(ranges, np.inf), errors)


def clipped(values: Traced, limits: Traced) -> Traced:
    return maximum(minimum(values, limits), -limits)


def scatter(vectors: Traced, weights: Traced) -> Traced:
    """sum_i weights_i vectors_i vectors_i^T"""
    weighted, size = vectors * weights[:, None], vectors.shape[1]
    matrix = np.empty((size, size), dtype=object)
    for row in range(size):
        for column in range(row + 1):
            matrix[row, column] = matrix[column, row] = weighted[:, row] @ vectors[:, column]
    return matrix
