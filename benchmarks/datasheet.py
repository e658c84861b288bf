"""The time of the micropower encoder's datasheet, against one of its runs.

python benchmarks/datasheet.py [DESIGN]
"""

from __future__ import annotations

import os
import sys
import tempfile

from comparison import seconds


def main(design: str = "ecg-micropower") -> None:
    times = []
    for command in ("run", "datasheet"):
        with tempfile.TemporaryDirectory() as cache:
            os.environ["SPICETEM_CACHE"] = cache
            times.append(seconds(command, design))
    print(f"The datasheet takes {times[1] / times[0]:.1f} times as long as the run.")


if __name__ == "__main__":
    main(*sys.argv[1:])
