"""Drawing from a posterior, and telling when that is done.

The ensembles move in unbounded coordinates. They start from the minima that least squares met, spread along
whatever the data leave open, and from the profile of each loosely determined parameter, which follows a bent
ridge to its end.

`sampler.py` chooses a `Sampler` and runs it in blocks; the independence sampler hands over to the stepping
one if it stalls. A sampler's state is plain arrays, and each block has its own random stream, which is why a
checkpoint resumes exactly. R-hat is taken between ensembles, and between their early and late halves.
`stock.py` runs four ensembles of 64 walkers or more.

The independence proposal is made wider in the tails. A posterior that lies on a thin ridge gets a longer
warm-up, since its arms come to light slowly. It counts as one if the draws fill under 1 % of their ellipsoid.
Without `field` noise, which thickens a ridge, it also does if the data leave two directions wholly open at
every start, as one well at one period does.
"""
