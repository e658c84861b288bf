"""The mathematics of time encoding: signals, ideal encoders, decoders and metrics."""

from . import diagnostics, signals
from .decoding import decode
from .encoders.base import encode
from .encoders.fixed import Asdm, Conventional
from .encoders.uniform import interpolate, sample_uniformly
from .encoders.vbt import TwoLevel, Vbt
from .errors import LimitError, ParameterError, PileUpError, TemError
from .measurements import Events
from .metrics import interval_errors, nmse_db
from .signal import Signal
from .spectrum import tone_figures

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
