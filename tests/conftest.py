import gc

from hypothesis import settings
from threadpoolctl import threadpool_limits

import xspectra  # noqa: F401  (registers .spec)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Left alone, the collector walks every imported module again and again,
    gc.freeze()
    gc.set_threshold(50_000)
    # and BLAS threads spin on the core that another test process needs.
    threadpool_limits(1)
