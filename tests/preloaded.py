"""What the server of `forked` loads once: the libraries, but nothing of wellposed."""

import gc
from importlib import import_module

import numba

LIBRARIES = (
    *("arviz_plots", "arviz_stats", "dask.array", "distributed", "emcee", "filelock", "h5netcdf", "h5py"),
    *("fontTools.subset", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
    *("jinja2", "matplotlib.figure", "pydantic.main", "typer", "xarray"),
)

for name in LIBRARIES:
    import_module(name)
# numba loads the rest of itself when the first function is compiled, or is read from the cache.
numba.njit(lambda: 0)()
# A collection in a forked process would copy every page that it looks at.
gc.freeze()
