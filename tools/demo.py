"""The paper's chirp under three decoders, after `make demo` has run its circuit."""

import spicetem
from spicetem.studies.paper.experiments import single_runs

chirp = next(e for e in single_runs(None, None) if (e.group, e.scheme) == ("chirp", "VBT"))
figures = {"the paper": chirp.published_db}
for label, decoder in {
    "least squares": {"kind": "least-squares"},
    "default, without the law": {"use_law": False},
    "default": {},
}.items():
    figures[label] = spicetem.run(
        "chirp", {"decoder": decoder}, circuit=False
    ).ideal.nmse_covered_db
print("\nThe ideal encoder's NMSE on that chirp, by decoder:")
print(*(f"{label:>26}" for label in figures), sep="")
print(*(f"{value:23.1f} dB" for value in figures.values()), sep="")
