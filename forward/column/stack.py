"""The stack of layers that the wavenumber route carries its admittances through."""

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Values
from wellposed.forward.column.zones import LayerStack
from wellposed.forward.geometry import Geometry, layer_edges
from wellposed.forward.medium import stored
from wellposed.forward.modifiers.base import Case, ColumnModifier
from wellposed.forward.rows import FAR


def build_column(case: Case, p: Complexes, geometry: Geometry, values: Values) -> LayerStack:
    """The site's own layers, under the top's layer and over a lower one if the model has those."""
    model, aquifer = case.model, case.setup.aquifer
    kinds = {f"[{layer.name}]": layer.aquitard for layer in aquifer.layers} or {"": False}
    rows: list[tuple[Floats, Floats, Floats | float, Complexes]] = []
    for layer, aquitard in kinds.items():
        Ss = values[f"Ss{layer}"]
        storage = Ss[:, None] * p if aquitard else stored(model, p, Ss, values, layer)
        rows.append((values[f"Kr{layer}"], values[f"Kz{layer}"], 0.0, storage))
    depths: list[Floats | float] = (
        list(layer_edges(aquifer)) if aquifer.layers else [0.0, np.minimum(geometry.thickness, FAR)]
    )
    on_first = {**values, **{name: values[name + next(iter(kinds))] for name in ("Kr", "Kz", "Ss")}}
    admittance = np.zeros((len(rows[0][0]), p.shape[1]), complex)
    if upper := model.top.layer(on_first):
        rows.insert(0, (upper[0], upper[1], upper[3], upper[2][:, None] * p))
        depths.insert(0, -np.minimum(geometry.unsaturated_thickness, FAR))
    else:
        admittance[:] = model.top.admittance(p, {name: v[:, None] for name, v in on_first.items()})
    for part in model.on(ColumnModifier):
        if lower := part.below(values):
            rows.append((lower[0], lower[1], 0.0, lower[2][:, None] * p))
            depths.append(depths[-1] + np.minimum(geometry.lower_thickness, FAR))
    count = len(admittance)
    column = LayerStack(
        np.empty((count, len(rows), 3)),
        np.empty((count, len(rows), p.shape[1]), complex),
        np.empty((count, len(depths))),
        admittance,
    )
    for index, (Kr, Kz, alpha, storage) in enumerate(rows):
        column.stored[:, index] = storage
        column.layers[:, index, 0], column.layers[:, index, 1], column.layers[:, index, 2] = Kr, Kz, alpha
    for index, depth in enumerate(depths):
        column.edges[:, index] = depth
    return column


def lowest_mode(case: Case, column: LayerStack) -> Floats:
    """A low estimate of the smallest |w| at which g has a pole or a branch point, as (set, node).

    In one layer, w² is its storage and the top's admittance over its transmissivity. In a stack, 1 / w² is at
    most the sum of each layer's transmissivity times its least resistance to anything that yields water.
    """
    first, count = int(case.model.top.has_layer), max(len(case.setup.aquifer.layers), 1)
    own, sizes = slice(first, first + count), np.abs(column.stored)
    Kr, Kz, b = column.layers[:, :, :1], column.layers[:, :, 1:2], np.diff(column.edges)[:, :, None]
    elastic, total = (sizes[:, own] / Kr[:, own]).min(axis=1), (Kr * b)[:, own].sum(axis=1)
    admittance, share, limit = np.abs(column.admittance), np.ones(1), np.full(1, np.inf)
    if first:
        height = 1 / (column.layers[:, 0, 2:] + 1 / b[:, 0])
        admittance = np.minimum(sizes[:, 0] * height, np.sqrt(Kz[:, 0] * sizes[:, 0]))
        share, limit = total / (total + Kr[:, 0] * height), sizes[:, 0] / Kr[:, 0]
    if case.model.underlain:
        limit = np.minimum(limit, np.minimum(elastic, sizes[:, -1] / Kr[:, -1]))
    resistance = (b / Kz)[:, own]
    if count == 1:
        least = elastic + admittance / (total * (1 + admittance * resistance[:, 0] / 2.5))
    else:
        base, sinks = np.cumsum(resistance, axis=1), 1 / ((sizes * b)[:, own] + 1e-100)
        paths = base + 1 / (admittance[:, None] + 1e-100)
        for sink in range(count):
            across = np.maximum(base, base[:, [sink]]) - np.minimum(
                base - resistance, (base - resistance)[:, [sink]]
            )
            paths = np.minimum(paths, across + sinks[:, [sink]])
        least = np.maximum(elastic, 1 / ((Kr * b)[:, own] * paths).sum(axis=1))
    return np.asarray(np.sqrt(np.minimum(share * least, limit)) + 1e-20)
