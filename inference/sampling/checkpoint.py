"""The sampler's state on disk, with fingerprints of what it was sampling. Nothing is pickled."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from wellposed.datasets.document import to_document
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.ensembles import Sampler
from wellposed.inference.sampling.mixture import Mixture
from wellposed.inference.sampling.sampler import SAMPLERS
from wellposed.inference.sampling.transport import Chart, Transport
from wellposed.inference.sampling.triangular import Triangular
from wellposed.inference.saving.files import require_room, write_atomically

_FIX = "Put that back, or start afresh: use --restart, or delete the file."
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, AttributeError, EOFError, zipfile.BadZipFile)
_KINDS = {kind.__name__: kind for kind in (*SAMPLERS.values(), Mixture, Transport, Chart, Triangular)}


def digest(content: Any) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=repr).encode()).hexdigest()


def _measured(test: WellTest) -> list[Any]:
    document = to_document(test)
    for observation in document["observations"]:
        del observation["hydrograph"]  # Only the report reads it.
    return [document.get(key) for key in ("test", "aquifer", "well", "other_wells", "observations")]


def fingerprint(problem: Problem, seed: int, ess: float, sampler: str) -> dict[str, Any]:
    """All that the draws depend on, under the words that a refusal uses."""
    robust = [[test.noise.robust, dict(test.noise.limits)] for test in problem.tests]
    return {
        "data": digest([_measured(test) for test in problem.tests]),
        "model": digest([[p.predictor.model.name for p in problem.parts], problem.noise_model, robust]),
        "priors": digest([list(problem.space.priors.items()), dict(problem.fixed)]),
        "seed": seed,
        "sampler": sampler,
        "wanted ESS": float(ess),
        "version of wellposed": version("wellposed"),
    }


def _outline(item: Any, arrays: list[np.ndarray]) -> Any:
    """The item as JSON holds it. Its arrays go to the list, each once, and leave their places there."""
    if isinstance(item, np.ndarray):
        place = next((place for place, array in enumerate(arrays) if array is item), len(arrays))
        arrays[place : place + 1] = [item]
        return {"array": place}
    if isinstance(item, tuple):
        return [_outline(each, arrays) for each in item]
    if is_dataclass(item):
        content = {field.name: _outline(getattr(item, field.name), arrays) for field in fields(item)}
        return {type(item).__name__: content}
    return item.item() if isinstance(item, np.generic) else item


def _restored(outline: Any, stored: Mapping[str, np.ndarray]) -> Any:
    if isinstance(outline, list):
        return tuple(_restored(each, stored) for each in outline)
    if not isinstance(outline, dict):
        return outline
    ((kind, content),) = outline.items()
    if kind == "array":
        return stored[f"arr_{content}"]
    return _KINDS[kind](**{name: _restored(content[name], stored) for name in content})


def write_checkpoint(path: Path, state: Sampler, prints: Mapping[str, Any]) -> None:
    arrays, buffer = list[np.ndarray](), io.BytesIO()
    outline = json.dumps(_outline(state, arrays))
    np.savez(buffer, *arrays, fingerprint=json.dumps(prints), outline=outline)
    write_atomically(path, buffer.getbuffer())


def is_checkpoint(path: Path) -> bool:
    """Whether wellposed wrote the file, in whichever release. Other programs have checkpoints too."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return "version of wellposed" in stored["fingerprint"].item()
    except _UNREADABLE:
        return False


def checkpoints_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.glob("*.checkpoint")) if is_checkpoint(path)]


def read_checkpoint(path: Path) -> tuple[Sampler, dict[str, Any]]:
    """The state and its fingerprint."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            state = _restored(json.loads(stored["outline"].item()), dict(stored))
            return state, json.loads(stored["fingerprint"].item())
    except _UNREADABLE:
        if is_checkpoint(path):
            said = "this checkpoint is from another version. Use --restart, or delete the file."
        else:
            said = "this checkpoint is damaged, or is another program's. Move the file, or delete it."
        raise InputError(f"{path}: {said}") from None


def resumed_state(path: Path, current: Mapping[str, Any]) -> Sampler | None:
    """The state in a checkpoint, if there is one. That of a fit with another fingerprint is refused."""
    require_room(path.parent)
    if not path.exists():
        return None
    state, stored = read_checkpoint(path)
    for name in current:
        if stored.get(name) != current[name]:
            raise InputError(f"{path}: this checkpoint is of a fit whose {name} differed. {_FIX}")
    return state
