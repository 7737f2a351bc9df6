"""Physics: aquifer, well and forcing in, drawdown or flow rate out. Knows nothing of data or priors."""
