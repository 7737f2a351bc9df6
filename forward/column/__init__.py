"""The column: layers and their top, to a response by depth. Each file is one route to it.

G comes by the cheapest route that applies. The times are rough, and for one parameter set.

- horizontal, with no vertical flow: Bessel functions. 10 µs, or 0.1 ms with a strip, a stream or inertia.
- wavenumber, for vertical flow and layers: 0.3 ms, and up to 1 ms for each screened layer. Its kernel takes
  three complex exponentials for each piezometer, Laplace node and wavenumber.
- cosine, for a skin zone with vertical flow under `confined` or `fixed-head`: 93,000 modes, interpolated from
  56. 0.3 to 0.4 ms, and 1 ms where Kz / Ss is very low.
- interface, for the same under any other top but `unsaturated`: 2 ms.
- elements, for a skin zone with an unsaturated zone, a lower layer or infinite thickness: seconds.

Errors are a share of the drawdown near the well. Where the test barely reaches an observation, `predict`
repeats the set with finer rules, so that the error stays small against that observation's own peak. The
elements route has no such second pass, and the interface route always takes it.

A fit uses the interface route's coarser rules. Over the default priors they differ from the finer ones by a
median of 4e-6 of the largest reading, by 2e-4 in one set of ten, and by up to 1 % where the zone is a million
times as permeable as the formation. Above 0.1 % there is a warning.
"""
