"""Time: from transfer functions at the Laplace nodes to readings.

The inversion and the whole rate history fold into one matrix, so a prediction is G at some 20 to 80 nodes and
a matrix product, and its cost is linear in the readings. A sinusoid's two poles are taken out first, which
keeps any number of cycles accurate. So are the two that inertia gives the well. The phase is taken with
atan2, so the periodic and the transient solution have one phase.
"""
