"""Priors, likelihoods, least squares, sampling, diagnostics, comparison and design. No plots, no printing."""
