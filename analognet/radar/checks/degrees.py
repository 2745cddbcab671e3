"""Noticing antennas that are given in degrees, in a scene that does not say so."""

import warnings
from functools import lru_cache

import numpy as np

from analognet.arrays import Floats
from analognet.errors import InputWarning
from analognet.radar.geodesy import METRES_PER_DEGREE
from analognet.radar.measurements import Measurements
from analognet.radar.scene import METRES, Scene

# No array locates a target this many of its own widths away. At the second, a few do, but they lie about 0.
ABSURD_WIDTHS, DISTANT_WIDTHS = 1000.0, 10.0
ROWS_READ = 256


def warn_of_degrees(scene: Scene, measurements: Measurements) -> None:
    """The ranges must be far too long for the array as it is given, and about right for it in degrees."""
    width, across_date_line = _as_degrees(scene)
    if not width or not (
        across_date_line or (measurements.ranges[:ROWS_READ] > DISTANT_WIDTHS * width).any()
    ):
        return
    flat = scene.antennas[:, :2]
    sizes = np.abs(flat).max(axis=0)
    ranges = np.abs(measurements.ranges[:ROWS_READ] - scene.range_offsets)
    if not len(ranges := ranges[~np.isnan(ranges).all(axis=1)]):
        return
    longest = float(np.median(np.nanmax(ranges, axis=1)))
    off_centre = np.abs(flat.mean(axis=0)).max() > 3 * width
    # An excess range can be short beside the array; the others must span it.
    least = 0.02 if scene.range_type == "excess" else 0.3
    spread = _metres_across(flat if sizes[0] <= 90 else flat[:, ::-1]) / METRES[scene.unit]
    too_long = longest > (DISTANT_WIDTHS if off_centre else ABSURD_WIDTHS) * width
    if (too_long or across_date_line) and least * spread < longest < 1000 * spread:
        note = (
            "the antennas' coordinates look like degrees beside these ranges "
            '(if they are, add coordinates = "geodetic", and give latitude first)'
        )
        warnings.warn(note, InputWarning, stacklevel=1)


@lru_cache(maxsize=16)
def _as_degrees(scene: Scene) -> tuple[float, bool]:
    """The array's width, or 0 if its numbers cannot be degrees, and whether it would span the date line."""
    flat = scene.antennas[:, :2]
    sizes = np.abs(flat).max(axis=0)
    if scene.coordinates != "cartesian" or sizes.min() > 90 or sizes.max() > 360:
        return 0.0, False
    return float(np.linalg.norm(np.ptp(flat, axis=0))), bool(np.abs(flat[:, 1]).min() > 170)


def _metres_across(degrees: Floats) -> float:
    latitude, longitude = np.radians(degrees.T)
    on_sphere = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    return float(np.degrees(np.linalg.norm(np.ptp(on_sphere, axis=1)))) * METRES_PER_DEGREE
