"""The mathematics of time encoding: signals, ideal encoders, decoders and metrics."""

from . import diagnostics, signals
from .decoding import decode
from .encoding import encode
from .errors import LimitError, ParameterError, PileUpError, TemError
from .events import Events
from .laws import Asdm, Conventional, TwoLevel, Vbt
from .metrics import interval_errors, nmse_db
from .signal import Signal
from .spectrum import tone_figures
from .uniform import interpolate, sample_uniformly

__all__ = [
    "Asdm",
    "Conventional",
    "Events",
    "LimitError",
    "ParameterError",
    "PileUpError",
    "Signal",
    "TemError",
    "TwoLevel",
    "Vbt",
    "decode",
    "diagnostics",
    "encode",
    "interpolate",
    "interval_errors",
    "nmse_db",
    "sample_uniformly",
    "signals",
    "tone_figures",
]
