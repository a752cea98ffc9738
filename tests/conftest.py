"""Settings shared by all tests."""

import gc
import os

from hypothesis import HealthCheck, settings

# Seeded and quick: the same examples at every run.
settings.register_profile(
    "rtgm",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("rtgm")

# Packagers set this, and it dates every product. A test that wants a date sets its own.
os.environ.pop("SOURCE_DATE_EPOCH", None)


def pytest_collection_finish():
    """Keep the collector from searching every module and test again and again, as `main` does."""
    gc.freeze()
    gc.set_threshold(20_000)
