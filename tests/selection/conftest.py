import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    """On matrices this small, the threads of BLAS and OpenMP spend their time waiting."""
    with threadpool_limits(1):
        yield
