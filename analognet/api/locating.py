"""The calls that take only a scene. They load no other kind of input."""

from numpy.typing import ArrayLike

from analognet.api.located import locator
from analognet.files.inputs.kinds import as_scene
from analognet.files.text import FilePath
from analognet.radar import crlb
from analognet.radar.fixes import Fixes
from analognet.radar.scene import Scene
from analognet.radar.search.locate import Progress
from analognet.solving.options import DEFAULT_OPTIONS, Options
from analognet.targets.build import Build


def locate(
    scene: Scene | FilePath,
    ranges: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    start: ArrayLike | None = None,
    options: Options | None = None,
    build: Build | None = None,
    progress: Progress | None = None,
) -> Fixes:
    """A fix for the scene's own ranges, or for each set in `ranges`, of shape (fixes, *scene.shape).

    `sigma` replaces the scene's. `start` is one position, or one per fix; without it, `auto` tuning runs the
    network from several starts and keeps the best fit. With a `build`, the fixes are found on its board.
    """
    options = options or DEFAULT_OPTIONS
    solve = locator(as_scene(scene), build, options).locate
    return solve(ranges, sigma=sigma, start=start, options=options, progress=progress)


def root_crlb(scene: Scene | FilePath, at: ArrayLike | None = None) -> float:
    """The least RMSE of an unbiased estimator, for the scene's target or for one `at` another position."""
    return crlb.root_crlb(as_scene(scene), at)
