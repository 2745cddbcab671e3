"""The printed equations: lengths in kilometres, one penalty for all, and every time constant 1."""

import numpy as np

from analognet.arrays import Floats
from analognet.radar.geometry import distances
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout
from analognet.radar.networks.residuals import HUBER_SIGMAS
from analognet.solving.options import Options

START_SPREAD_KM = 0.4
RHO, C = 0.1, 1.0


def paper_starts(measurements: Measurements, rng: "np.random.Generator") -> tuple[Floats, Floats]:
    """For each row, a position within 400 m of the origin along each axis, and multipliers from 0 to 1."""
    dimension = measurements.dimension
    drawn = rng.random((len(measurements), dimension + measurements.antennas.shape[1]))
    return (2 * drawn[:, :dimension] - 1) * START_SPREAD_KM * measurements.kilometre, drawn[:, dimension:]


def paper_values(
    measurements: Measurements, layout: Layout, options: Options, start: Floats, multipliers: Floats
) -> dict[str, Floats]:
    """The direct network's values, for a start in the scene's unit."""
    kilometre, dimension, count = measurements.kilometre, layout.dimension, layout.antennas
    origin, free = np.zeros((1, dimension)), layout.free_axes
    origin[:, free:] = start[:1, free:dimension]
    antennas, position = (
        (measurements.antennas - origin) / kilometre,
        (start[:, :dimension] - origin) / kilometre,
    )
    ranges, missing = measurements.ranges / kilometre, np.isnan(measurements.ranges)
    weights = np.ones((1, layout.pairs))  # which all rows share, unless a pair is missing
    if missing.any():
        ranges[missing], weights = 0.0, 1.0 - missing
    if layout.weighted and measurements.sigma is not None:
        weights = _normalised(weights / measurements.sigma**2)
    penalty = (options.c or C) if layout.lagrangian else (options.rho or RHO)
    values = {
        "origin": origin,
        "frame": kilometre * np.eye(dimension, free).reshape(1, -1),
        "range": ranges,
        "weight": weights,
        "antenna": antennas[..., : layout.antenna_axes].reshape(len(antennas), -1),
        "penalty": np.full((1, count), float(penalty)),
        "position_start": position[:, :free],
        "distance_start": distances(antennas, position),
        "multiplier_start": multipliers,
    }
    sizes = {"position": free, "distance": count, "antenna": count * dimension, "multiplier": count}
    values |= {f"{group}_tau": np.ones((1, size)) for group, size in sizes.items()}
    if layout.known_height:
        values["lift"] = antennas[..., 2] ** 2
    if layout.bias:
        values |= {name: np.zeros((1, 1)) for name in ("bias_start", "bias_origin")}
        values |= {"shear": np.zeros((1, free)), "bias_tau": np.ones((1, 1))}
        values["bias_frame"] = np.eye(1, free + 1, free) * kilometre * (2 if layout.transmitters else 1)
    if measurements.antenna_sigma is not None:
        groups = np.split(measurements.antenna_sigma[None] ** -2.0, [layout.transmitters], axis=1)
        apart = np.hstack([_normalised(group) for group in groups])
        values["antenna_weight"] = apart if layout.weighted else np.ones_like(apart)
        values["antenna_start"] = values["antenna"]
    if layout.robust and measurements.sigma is not None:
        values["upper_limit"] = HUBER_SIGMAS * measurements.sigma / kilometre
        values["lower_limit"] = -values["upper_limit"]
    return values


def _normalised(weights: Floats) -> Floats:
    totals = weights.sum(axis=1, keepdims=True)
    return np.asarray(weights / np.where(totals > 0, totals, 1.0))
