"""A converter's codes as a stream of bytes, and back. Every converter gets the same coder.

The header holds the predictor, the shape and each column's range; a range coder holds the rest.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import constriction
import numpy as np

from behavioral import LimitError
from behavioral.prediction import Codes, Predictor, begin, expect, expect_all, learn

PREDICTORS = tuple(
    Predictor(*choice)
    for choice in itertools.product((1, 2, 4, 8, 16), (False, True), (0.0, 1e-5, 1e-3, 3e-2))
)
# Enough to rank two settings in a search.
QUICK = tuple(Predictor(*choice) for choice in itertools.product((4,), (False, True), (1e-5, 3e-2)))
# The coder's probabilities have 24 bits, and each possible code needs a share of them.
LONGEST_WORD = 22


def pack(codes: Codes, predictors: Sequence[Predictor] = PREDICTORS) -> bytes:
    """The shortest stream that any of `predictors` gives. `codes` has a row for each event."""
    codes = np.ascontiguousarray(codes, np.int64)
    low, high = codes.min(axis=0), codes.max(axis=0)
    if (high - low).max() >= 2**LONGEST_WORD:
        raise LimitError(f"its codes need more than the coder's {LONGEST_WORD} bits")
    usable = [each for each in predictors if low[0] > 0 or not each.on_rates]
    bodies = {each: _body(codes, each, low, high) for each in usable}
    best = min(bodies, key=lambda each: len(bodies[each]))
    header = [2 * PREDICTORS.index(best) + low.size - 1, len(codes)]
    header += [int(2 * x if x >= 0 else -2 * x - 1) for x in low] + (high - low).tolist()
    return b"".join(map(_varint, header)) + bodies[best]


def unpack(stream: bytes) -> Codes:
    rest = iter(stream)
    choice, more_columns = divmod(_read_varint(rest), 2)
    rows, columns = _read_varint(rest), range(more_columns + 1)
    folded, span = (np.array([_read_varint(rest) for _ in columns]) for _ in range(2))
    low = np.where(folded % 2, -(folded + 1) // 2, folded // 2)
    decoder = constriction.stream.queue.RangeDecoder(
        np.frombuffer(bytes(rest), "<u4").astype(np.uint32)
    )
    tracker, family = begin(PREDICTORS[choice], low, low + span, rows), _family(span)
    codes = np.zeros((rows, low.size), np.int64)
    for row, column in itertools.product(range(rows), columns):
        mean, spread = expect(tracker, codes, row, column)
        above = decoder.decode(family, np.array([mean - low[column]]), np.array([spread]))
        codes[row, column] = low[column] + above[0]
        learn(tracker, codes, row, column, mean, spread)
    return codes


def _body(codes: Codes, predictor: Predictor, low: Codes, high: Codes) -> bytes:
    means, spreads = expect_all(begin(predictor, low, high, len(codes)), codes)
    encoder = constriction.stream.queue.RangeEncoder()
    symbols = (codes - low).astype(np.int32).ravel()
    encoder.encode(symbols, _family(high - low), (means - low).ravel(), spreads.ravel())
    return bytes(encoder.get_compressed().astype("<u4").tobytes())


def _family(span: Codes) -> Any:
    # The end codes take the tails' mass, which a steady column needs to cost nothing.
    return constriction.stream.model.QuantizedLaplace(0, max(int(span.max()), 1))


def _varint(number: int) -> bytes:
    more, last = divmod(number, 128)
    return bytes([last + 128]) + _varint(more) if more else bytes([last])


def _read_varint(stream: Iterator[int]) -> int:
    byte = next(stream)
    return byte if byte < 128 else byte - 128 + 128 * _read_varint(stream)
