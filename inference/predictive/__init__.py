"""All that is computed from the draws of a fit: predictions, forecasts, yields and designs."""
