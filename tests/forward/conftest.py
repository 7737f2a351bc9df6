import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="module", autouse=True)
def one_blas_thread():
    """As in a fit. On these small matrices a second thread only spins, and takes the other worker's core."""
    with threadpool_limits(1, "blas"):
        yield
