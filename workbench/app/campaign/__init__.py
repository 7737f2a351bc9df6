"""The steps of a slug campaign."""
