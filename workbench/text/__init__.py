"""All wording of results: sentences, tables, numbers and units."""
