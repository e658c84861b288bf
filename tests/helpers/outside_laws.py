"""The manual's own example of a law, as a notebook would hold it."""

import re

from support import ROOT

EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "docs/own-law.md").read_text(), re.S)[1]
_names = {"__name__": "__main__"}
exec(
    compile(EXAMPLE.replace("@behavioral.register\n", ""), "<cell>", "exec", dont_inherit=True),
    _names,
)
Fading = _names["Fading"]
