"""The catalogue as plain text."""

from wellposed.datasets.catalogue import ENTRIES
from wellposed.forward.errors import InputError, suggest
from wellposed.text.layout import aligned, wrapped


def describe_catalogue(name: str | None = None) -> str:
    """Describe the published and synthetic tests that `load` knows by name.

    Args:
        name: An entry to describe in full.

    Returns:
        That entry, or else a line for each.
    """
    if name is None:
        rows = [
            [e.name, e.kind, e.model, "synthetic, " * e.synthetic + ("bundled" if e.bundled else "fetched")]
            for e in ENTRIES.values()
        ]
        return "\n".join(aligned([["Name", "Kind", "Default model", "Data"], *rows]))
    if name not in ENTRIES:
        raise InputError(f"the catalogue has no '{name}'. {suggest(name, ENTRIES)}")
    entry = ENTRIES[name]
    known = [(f"Published, SI ({e.source})", e.values) for e in entry.published] + [("True, SI", entry.truth)]
    sentences = [entry.title, f"Model: {entry.model}", f"Credit: {entry.credit}", f"Licence: {entry.licence}"]
    sentences += [
        f"{lead}: {', '.join(f'{n} {v:.4g}' for n, v in values.items())}" for lead, values in known if values
    ]
    return "\n".join(
        wrapped(filter(None, [*sentences, entry.remarks, entry.obtain, f"Test file: {entry.path}"]))
    )
