"""Simulate time-encoding converters in ngspice and compare them with the ideal encoder.

The names in `__all__` are the public interface; submodules other than `plots` are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .support.version import VERSION as __version__

if TYPE_CHECKING:
    from behavioral.errors import TemError

    from . import plots
    from .api.paper import reproduce
    from .api.results import Result, check_accuracy, run, score
    from .api.sliders import explore
    from .api.studies import Study, budget, compare, corners, levels, montecarlo, size, sweep, tune
    from .design import Design, presets
    from .recordings import read_events, read_recording, write_events
    from .runs.blocks import characterize, template
    from .runs.calibration.making import calibrate, write_known_input
    from .runs.decoding import decode
    from .runs.exchange import netlist
    from .studies import Cache, Runner
    from .support.errors import CircuitFault, DesignError, FileError, SetupError, SimulationError

# Loaded on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "design": ("Design", "presets"),
    "api.results": ("Result", "check_accuracy", "run", "score"),
    "api.studies": (
        "Study",
        "budget",
        "compare",
        "corners",
        "levels",
        "montecarlo",
        "size",
        "sweep",
        "tune",
    ),
    "api.sliders": ("explore",),
    "api.paper": ("reproduce",),
    "runs.calibration.making": ("calibrate", "write_known_input"),
    "runs.blocks": ("characterize", "template"),
    "runs.decoding": ("decode",),
    "runs.exchange": ("netlist",),
    "recordings": ("read_events", "read_recording", "write_events"),
    "studies": ("Cache", "Runner"),
    "support.errors": (
        "CircuitFault",
        "DesignError",
        "FileError",
        "SetupError",
        "SimulationError",
        "TemError",
    ),
}

__all__ = [
    "Cache",
    "CircuitFault",
    "Design",
    "DesignError",
    "FileError",
    "Result",
    "Runner",
    "SetupError",
    "SimulationError",
    "Study",
    "TemError",
    "__version__",
    "budget",
    "calibrate",
    "characterize",
    "check_accuracy",
    "compare",
    "corners",
    "decode",
    "explore",
    "levels",
    "montecarlo",
    "netlist",
    "plots",
    "presets",
    "read_events",
    "read_recording",
    "reproduce",
    "run",
    "score",
    "size",
    "sweep",
    "template",
    "tune",
    "write_events",
    "write_known_input",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(".plots", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
