"""Drawing noisy measurements of a known target."""

from dataclasses import replace

import numpy as np

from analognet.arrays import Floats
from analognet.errors import InputError
from analognet.radar.geometry import distances, pair_sums, true_ranges
from analognet.radar.measurements import Measurements, measurements_of
from analognet.radar.scene import METRES, Scene

NOISE_SCALE_M2 = 1000.0  # the paper's k2


def paper_sigma(
    antennas: Floats, transmitters: int, target: Floats, snr_db: float, unit: str = "m"
) -> Floats:
    """The paper's noise model, shape (..., P): sigma grows with the product of a pair's two distances.

    The mean of k2 / sigma^2 over the pairs is the SNR. One-way, sigma grows with the one distance.
    """
    legs = distances(antennas, target)
    # The model gives no noise at all for a target on an antenna.
    legs = np.maximum(legs / legs.max(axis=-1, keepdims=True), 1e-3)
    spread = np.exp(pair_sums(np.log(legs), transmitters))
    k1 = NOISE_SCALE_M2 * np.mean(spread**-2, axis=-1, keepdims=True) / 10 ** (snr_db / 10)
    return np.asarray(np.sqrt(k1) * spread / METRES[unit])


def noise_sigma(scene: Scene) -> Floats | None:
    """The standard deviation of each pair as a length, shape (P,); None if the scene states no noise."""
    scene = scene.local
    if scene.snr_db is not None and scene.target is not None:
        return paper_sigma(scene.antennas, len(scene.transmitters), scene.target, scene.snr_db, scene.unit)
    return None if scene.sigma is None else scene.sigma.ravel() * scene.range_scale


def draw(scene: Scene, trials: int, rng: "np.random.Generator") -> Measurements:
    """Noisy ranges to the scene's target. With `antenna_sigma`, the antennas' positions are noisy too."""
    scene = scene.local
    if scene.target is None:
        raise InputError("the scene has no target to draw ranges from (add [simulate] with a target)")
    antennas, transmitters = scene.antennas[None], len(scene.transmitters)
    ranges = np.repeat(true_ranges(antennas, transmitters, scene.target), trials, axis=0)
    sigma = noise_sigma(scene)
    if sigma is not None:
        ranges += sigma * rng.standard_normal(ranges.shape)
    if scene.antenna_sigma is not None:
        antennas = antennas + scene.antenna_sigma[:, None] * rng.standard_normal(
            (trials, *antennas.shape[1:])
        )
    shared = None if sigma is None else np.nan_to_num(sigma, nan=1.0)[None]
    template = measurements_of(scene, np.zeros(scene.shape), 1.0)
    return replace(template, antennas=antennas, ranges=ranges, sigma=shared)


def measured(scene: Scene, seed: int = 0) -> Scene:
    """The local scene with ranges: its own if it has them or has no target, else one set drawn."""
    scene = scene.local
    if scene.ranges is not None or scene.target is None:
        return scene
    drawn = draw(scene, 1, np.random.default_rng(seed))
    antennas = drawn.antennas[0]
    seen = scene.replace(
        transmitters=antennas[: drawn.transmitters], receivers=antennas[drawn.transmitters :], snr_db=None
    )
    return seen.replace(
        ranges=((drawn.ranges - seen.range_offsets) / scene.range_scale).reshape(scene.shape),
        sigma=None if drawn.sigma is None else (drawn.sigma / scene.range_scale).reshape(scene.shape),
    )
