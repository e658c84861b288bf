"""Predicting a converter's codes from those before them, so that a receiver can do the same.

A row of codes is one event: a sample, the ticks of an interval, or ticks and then a reading. Each
code is regressed on the rows before it, and a reading on its own ticks too. A Kalman filter tracks
the weights, so nothing about the signal is sent ahead.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._compiling import compiled
from .signal import Array

Codes = NDArray[np.int64]
# The least spread, in codes: a steady code then costs about a hundredth of a bit.
_LEAST_SPREAD = 0.08
_FAST, _SLOW = 0.3, 0.04


class Predictor(NamedTuple):
    """The settings of an adaptive linear predictor of codes."""

    # How many rows it looks back.
    order: int
    # Whether it works on 1/ticks and reading/ticks, in which an integrator is linear.
    on_rates: bool
    # The variance that each weight gains with each row.
    drift: float


class Tracker(NamedTuple):
    """What a predictor has learned so far. The last axis of `past` and `spread` is the column."""

    predictor: Predictor
    low: Array
    span: Array
    past: Array
    terms: Array
    weights: Array
    covariance: Array
    spread: Array


def begin(predictor: Predictor, low: Codes, high: Codes, rows: int) -> Tracker:
    """Start a tracker for `rows` rows of codes, with each column between its `low` and `high`."""
    columns = low.size
    size = predictor.order * columns + 3
    weights = np.zeros((columns, size))
    # At first, each code is expected to repeat.
    weights[:, 3 : 3 + columns] = np.eye(columns)
    span = np.maximum(high - low, 1).astype(float)
    return Tracker(
        predictor,
        low.astype(float),
        span,
        np.zeros((rows, columns)),
        np.zeros(size),
        weights,
        np.array([np.eye(size)] * columns),
        np.array([span / 8] * 2),
    )


@compiled()
def _offset_and_gain(tracker: Tracker, column: int, ticks: float) -> tuple[float, float]:
    """Give the offset and the gain that take the predicted variable, of about ±1, to a code."""
    low, span = tracker.low[column], tracker.span[column]
    if not tracker.predictor.on_rates:
        return low + span / 2, span / 2
    if column == 0:  # to the reciprocal of the ticks
        return (1 / low + 1 / (low + span)) / 2, (1 / low - 1 / (low + span)) / 2
    return 0.0, max(abs(low), abs(low + span)) * ticks / tracker.low[0]


@compiled()
def expect(tracker: Tracker, codes: Codes, row: int, column: int) -> tuple[float, float]:
    """Predict the mean and the Laplace scale of one code, from the codes before it alone."""
    terms, columns = tracker.terms, codes.shape[1]
    own = tracker.past[row, 0] if column else 0.0
    terms[0], terms[1], terms[2] = 1.0, own, own * own
    for lag in range(tracker.predictor.order if row else 0):
        for other in range(columns):
            terms[3 + lag * columns + other] = tracker.past[max(row - 1 - lag, 0), other]
    value = 0.0
    for i in range(terms.size):
        value += tracker.weights[column, i] * terms[i]
    offset, gain = _offset_and_gain(tracker, column, float(codes[row, 0]) if column else 0.0)
    low, high = tracker.low[column], tracker.low[column] + tracker.span[column]
    mean = offset + gain * value
    if tracker.predictor.on_rates and column == 0:
        mean = 1 / max(mean, 1 / high)
    spread = (tracker.spread[0, column] + tracker.spread[1, column]) / 2
    return min(max(mean, low), high), max(spread, _LEAST_SPREAD)


@compiled()
def learn(
    tracker: Tracker, codes: Codes, row: int, column: int, mean: float, spread: float
) -> None:
    """Take in the code for which `expect` has just given `mean` and `spread`."""
    code = float(codes[row, column])
    offset, gain = _offset_and_gain(tracker, column, float(codes[row, 0]))
    value, noise = (code - offset) / gain, (spread + 0.2) / gain
    if tracker.predictor.on_rates and column == 0:
        value, noise = (1 / code - offset) / gain, noise / (code * code)
    tracker.past[row, column] = value
    miss = abs(code - mean)
    tracker.spread[0, column] += max(_FAST, 1 / (row + 2)) * (miss - tracker.spread[0, column])
    tracker.spread[1, column] += max(_SLOW, 2 / (row + 3)) * (miss - tracker.spread[1, column])
    if row == 0:
        return
    terms, weights, covariance = tracker.terms, tracker.weights[column], tracker.covariance[column]
    pull, error, doubt = np.zeros(terms.size), value, 0.0
    for i in range(terms.size):
        error -= weights[i] * terms[i]
        for j in range(terms.size):
            pull[i] += covariance[i, j] * terms[j]
        doubt += pull[i] * terms[i]
    # A surprise, such as the start of a beat, says more about the signal than about the weights.
    doubt = max(doubt, 0.0) + noise * max(2 * noise, abs(error))
    if not math.isfinite(doubt):
        return
    for i in range(terms.size):
        weights[i] += pull[i] * error / doubt
        for j in range(terms.size):
            covariance[i, j] -= pull[i] * pull[j] / doubt
        covariance[i, i] += tracker.predictor.drift


@compiled()
def expect_all(tracker: Tracker, codes: Codes) -> tuple[Array, Array]:
    """Predict the mean and the scale of every code, each as a receiver would."""
    means, spreads = np.empty(codes.shape), np.empty(codes.shape)
    for row in range(codes.shape[0]):
        for column in range(codes.shape[1]):
            mean, spread = expect(tracker, codes, row, column)
            learn(tracker, codes, row, column, mean, spread)
            means[row, column], spreads[row, column] = mean, spread
    return means, spreads
