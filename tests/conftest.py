import gc
import tempfile

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    """The tests, and the processes that they start, keep machine code in a folder of their own."""
    folder, patch = tempfile.TemporaryDirectory(), pytest.MonkeyPatch()
    patch.setenv("ANALOGNET_CACHE_DIR", folder.name)
    patch.delenv("ANALOGNET_NO_CACHE", raising=False)
    config.add_cleanup(folder.cleanup)
    config.add_cleanup(patch.undo)


def pytest_collection_finish():
    """Every module is loaded by now. Otherwise the collector would walk through them all, again and again."""
    gc.freeze()
