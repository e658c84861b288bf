"""Sparse polynomials, fitted with no more terms than the data can determine."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .signal import Array

# What a term must add to twice the log likelihood.
_TERM_COST = 9.0
_FOLDS, _STRETCH = 5, 8


@dataclass(frozen=True)
class Polynomial:
    """A weight for each term, which is named by its factors: "mean mean tilt", or "" for 1."""

    weights: Mapping[str, float] = field(default_factory=dict)
    # The RMS error on data that the fit did not use.
    error: float = 0.0

    def __call__(self, variables: Mapping[str, Array]) -> Array:
        return _columns(list(self.weights), variables) @ np.array(list(self.weights.values()))

    def plus(self, other: Polynomial, times: float = 1.0) -> Polynomial:
        added = {t: self.weights.get(t, 0.0) + times * w for t, w in other.weights.items()}
        return Polynomial({**self.weights, **added}, self.error)


def _columns(terms: Sequence[str], variables: Mapping[str, Array]) -> Array:
    columns = np.ones((len(terms), len(next(iter(variables.values())))))
    for column, term in zip(columns, terms, strict=True):
        for factor in term.split():
            column *= variables[factor]
    return columns.T


def fit(terms: Sequence[str], variables: Mapping[str, Array], data: Array) -> Polynomial:
    """Fit a sparse polynomial of these `terms` to the data.

    Its error is cross-validated over stretches, since neighbouring rows err alike.
    """
    columns, errors = _columns(terms, variables), np.empty(data.size)
    fold = np.arange(data.size) // _STRETCH % _FOLDS
    for unseen in (fold == number for number in range(_FOLDS)):
        chosen, weights = _select(columns[~unseen], data[~unseen])
        errors[unseen] = data[unseen] - columns[unseen][:, chosen] @ weights
    chosen, weights = _select(columns, data)
    named = {terms[index]: float(weight) for index, weight in zip(chosen, weights, strict=True)}
    return Polynomial(named, math.sqrt(float(np.mean(errors**2))))


def _select(columns: Array, data: Array) -> tuple[list[int], Array]:
    """Add the column that explains most of what is left, and stop where that paid best."""
    sizes = np.linalg.norm(columns, axis=0) + 1e-300
    rest, left, chosen = columns / sizes, data.copy(), list[int]()
    floor = 1e-24 * float(data @ data) + 1e-300
    costs = [data.size * math.log(left @ left + floor)]
    while len(chosen) < data.size // 4 and len(costs) - np.argmin(costs) < 8:
        power = np.einsum("ij,ij->j", rest, rest)
        # A column that the others nearly span would get a huge weight, and extrapolate wildly.
        gains = np.where(power > 1e-7, (left @ rest) ** 2 / np.maximum(power, 1e-7), 0.0)
        if not gains.any():
            break
        # Of two terms that do as well, take the earlier, which is simpler.
        chosen.append(int(np.argmax(gains >= (1 - 1e-6) * gains.max())))
        direction = rest[:, chosen[-1]] / math.sqrt(power[chosen[-1]])
        left -= direction * (direction @ left)
        rest -= np.outer(direction, direction @ rest)
        costs.append(data.size * math.log(left @ left + floor) + _TERM_COST * len(chosen))
    chosen = chosen[: int(np.argmin(costs))]
    return chosen, np.linalg.lstsq(columns[:, chosen] / sizes[chosen], data)[0] / sizes[chosen]
