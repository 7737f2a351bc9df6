"""The parts of a model, one file for each link of the chain. The column's are in `tops.py`."""
