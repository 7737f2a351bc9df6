"""The curves of all a test's terms, laid side by side for the filter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wellposed.forward.arrays import Floats, Values, as_columns
from wellposed.forward.errors import InputError
from wellposed.inference.noise.filters.lanes import WIDTH
from wellposed.inference.noise.filters.shaped import MOST_CURVES, DesignMatrix
from wellposed.inference.noise.series import Series
from wellposed.inference.noise.terms import Shapes, Term


@dataclass(frozen=True, eq=False)
class Curves:
    """The `shapes` of each term in each series, and where each series' `readings` lie in the test."""

    terms: Sequence[Term]
    series: Sequence[Series]
    readings: Sequence[slice]

    @cached_property
    def shapes(self) -> list[dict[Term, Shapes]]:
        return [{t: found for t in self.terms if (found := t.shapes(one))} for one in self.series]

    @cached_property
    def columns(self) -> list[dict[Term, slice]]:
        """In each series, the columns of each term. A shared term has the same ones in all."""
        shared = {term: found.count for own in self.shapes for term, found in own.items() if term.shared}
        starts = dict(zip(shared, self.own + np.cumsum([0, *shared.values()]), strict=False))
        columns = []
        for own in self.shapes:
            private = [term for term in own if not term.shared]
            starts |= zip(private, np.cumsum([0, *(own[term].count for term in private)]), strict=False)
            columns.append({t: slice(starts[t], starts[t] + found.count) for t, found in own.items()})
        return columns

    @cached_property
    def own(self) -> int:
        """The number of columns that each series has to itself."""
        return max(sum(found.count for t, found in own.items() if not t.shared) for own in self.shapes)

    @cached_property
    def count(self) -> int:
        """The number of columns, in whole vectors."""
        used = int(max((c.stop for own in self.columns for c in own.values()), default=0))
        count = WIDTH * math.ceil(used / WIDTH)
        if count > MOST_CURVES:
            raise InputError(f"the noise has {count} curves in a series. Keep to {MOST_CURVES}.")
        return count

    def each(self) -> Iterator[tuple[int, Term, Shapes, slice]]:
        """Each series' index with each of its terms, shapes and columns."""
        for index, (own, columns) in enumerate(zip(self.shapes, self.columns, strict=True)):
            yield from ((index, term, shapes, columns[term]) for term, shapes in own.items())

    @cached_property
    def _part_counts(self) -> list[int]:
        return [
            max((s.parts.shape[1] for s in own.values() if s.parts is not None), default=0)
            for own in self.shapes
        ]

    @cached_property
    def _width(self) -> int:
        return 2 * math.ceil((3 + max(self._part_counts)) / 2) - 3

    def design(self, weights: Floats, smooth: bool) -> DesignMatrix:
        table = np.zeros((self.readings[-1].stop, 3 + self._width, self.count))
        for index, _, shapes, columns in self.each():
            own = table[self.readings[index], :, columns]
            for row, array in enumerate((shapes.fixed, shapes.value, shapes.slope)):
                own[:, row] = 0.0 if array is None else array
            if shapes.parts is not None:
                own[:, 3 : 3 + shapes.parts.shape[1]] = shapes.parts
        stencils = [one.slope_stencil for one in self.series]
        neighbours = np.vstack([s[0] + part.start for s, part in zip(stencils, self.readings, strict=True)])
        factors = np.concatenate([stencil[1] for stencil in stencils])
        return DesignMatrix(table, neighbours, factors, weights, self.own, smooth)

    def about(self, design: DesignMatrix, curve: Floats) -> DesignMatrix:
        """The design for multiples of one curve. Its inputs are 1 and the factor, in place of s."""
        slopes = np.diff(curve[design.neighbours], axis=1)[:, 0] * design.factors
        lengths = [part.stop - part.start for part in self.readings]
        inputs = np.column_stack([curve, slopes, self.increments(curve[None])[0].repeat(lengths, axis=0)])
        scaled = np.einsum("ri,ric->rc", inputs, design.table[:, 1:])
        return design._replace(table=np.stack([design.table[:, 0], scaled], axis=1))

    def increments(self, curve: Floats) -> Floats:
        """As (set, series, part), for the model's curves (set, reading)."""
        out = np.zeros((len(curve), len(self.series), self._width))
        for index, count in enumerate(self._part_counts):
            if count:
                out[:, index, :count] = curve[:, self.readings[index]] @ self.series[index].increments.inverse
        return out

    def sizes(self, values: Values, count: int) -> Floats:
        """As (set, series, column)."""
        out, done = np.zeros((count, len(self.series), self.count)), set()
        by_column = as_columns(values)
        for index, term, _, columns in self.each():
            if term not in done:
                sizes = _lifted(term, self.series[index], by_column)
                out[:, slice(None) if term.shared else index, columns] = sizes
                done |= {term} if term.shared else set()
        return out

    def added(self, index: int, term: Term, curve: Floats, coefficients: Floats) -> Floats:
        """What a term adds to a series, for the series' model curves and the term's coefficients by set."""
        shapes, series = self.shapes[index][term], self.series[index]
        out = np.zeros((len(coefficients), curve.shape[1]))
        if shapes.fixed is not None:
            out += coefficients @ shapes.fixed.T
        if shapes.value is not None:
            out += curve * (coefficients @ shapes.value.T)
        if shapes.slope is not None:
            neighbours, factors = series.slope_stencil
            slopes = (curve[:, neighbours[:, 1]] - curve[:, neighbours[:, 0]]) * factors
            out += slopes * (coefficients @ shapes.slope.T)
        if shapes.parts is not None:
            pairs = (curve @ series.increments.inverse)[:, :, None] * coefficients[:, None]
            out += pairs.reshape(len(pairs), -1) @ shapes.parts.reshape(curve.shape[1], -1).T
        return out


def _lifted(term: Term, series: Series, values: Values) -> Floats | float:
    """A term's sizes, with an axis for the series if it is shared."""
    sizes = term.sizes(series, values)
    return sizes[:, None] if term.shared and isinstance(sizes, np.ndarray) and sizes.ndim == 2 else sizes
