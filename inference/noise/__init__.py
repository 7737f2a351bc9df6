"""How readings differ from a model's curve.

A noise model is a tuple of terms, in `models.py`. Apart from the scatter and the misfit, each term is a set
of curves with Gaussian coefficients. They are superposed over the rate history, so it does not matter how a
rate is written. A Kalman filter integrates them out exactly, in time linear in the readings.

Under `correlated` and `white`, `sigma` and `sigma_correlated` are log-uniform from 1e-5 and 1e-4 times the
largest reading up to it. A misfit's clock is that of `series.clock`. Its length is log-uniform from 0.1 to
10, or from 0.02 to 5 periods. Under `field` it is 0.5 in a pumping test, and 0.5 to 3 in a slug or
constant-head test.

A saved result is predicted by these terms. So a change to them or to `sizes.py` needs a new format, and the
terms as they were go to `earlier.py`.
"""
