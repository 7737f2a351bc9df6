"""Bayesian parameter estimation from well tests."""
