"""The plan: sources with positions, summed."""
