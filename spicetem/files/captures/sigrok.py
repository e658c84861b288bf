"""sigrok's CSV, which names its channels and its rate in comments.

Up to version 0.5 it cuts the sample period to a whole number of its unit and counts that up, from
one period. At 400 kHz its times are then a fifth short.
"""

from __future__ import annotations

import dataclasses
import math
import re
from dataclasses import dataclass

import numpy as np

from behavioral.signal import Array

from ...support.errors import FileError
from ...support.quantities import parse_quantity
from ..recordings.layout import Column, Layout
from ..recordings.recording import SAME_RATE

_MARK = re.compile(r"^\W*(.*sigrok\D*(?P<version>\d+\.\d+)?|(samples|\w+seconds)\W+logic\b)", re.M)


@dataclass(frozen=True)
class Sigrok:
    """What the comments at the top of a sigrok CSV say."""

    names: list[str]
    rate: float | None
    counts_up: bool

    @staticmethod
    def of(head: str) -> Sigrok | None:
        top = "\n".join(head.splitlines()[:8])
        if not (mark := _MARK.search(top)):
            return None
        names = re.search(r"Channels \(.*?\): (.*[^\s\",;])", top)
        rate = re.search(r"Samplerate: ([\d.]+ ?[kMG]?Hz)", top)
        return Sigrok(
            re.split(r"\s*[,;\t]\s*", names[1]) if names else [],
            parse_quantity(rate[1], "Hz") if rate else None,
            float(mark["version"] or 0) < 0.6,
        )

    def named(self, layout: Layout) -> Layout:
        """Name the columns as the comments do, since their headings may be units alone."""
        if not self.names or not 0 <= (first := len(layout.columns) - len(self.names)) <= 1:
            return layout
        columns = [
            Column(column.position, name, "")
            for column, name in zip(layout.columns[first:], self.names, strict=True)
        ]
        return dataclasses.replace(layout, columns=layout.columns[:first] + columns)

    def seconds(
        self, name: str, column: Column, values: Array, given: float | None
    ) -> Array | None:
        """Turn sigrok's time column into seconds, or give None if it is an ordinary one."""
        # A later version can stamp the rows by the computer's clock.
        if "(now" in column.name or not np.all(values == values.round()):
            return None
        if self.rate and given and abs(given / self.rate - 1) > SAME_RATE:
            raise FileError(
                f"{name}: its header gives {self.rate:g} samples a second, not {given:g}. Leave "
                "out --sample-rate."
            )
        if not (rate := self.rate or given):
            raise FileError(
                f"{name} states no rate, and sigrok's times are short unless its sample period is "
                "a whole number of their unit. Give --sample-rate."
            )
        period = 1000 ** math.ceil(math.log(rate, 1000) - 1e-9) / rate
        step = math.floor(period + 1e-9)
        # Any time is a multiple of 1, so there the version or the steps must tell.
        sure = step > 1 or self.counts_up or bool(np.all(np.diff(values) == 1))
        if sure and not np.any(values % step):
            return (values / step - (values[0] == step)) / rate
        return np.ceil(values / period - 1e-6) / rate
