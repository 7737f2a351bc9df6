"""Derivatives, flow regimes and straight lines."""
