"""Measurements: test files, tables, logger exports, units and the catalogue. Knows nothing of inference."""
