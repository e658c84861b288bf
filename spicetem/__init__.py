"""Simulate time-encoding converters in ngspice and compare them with the ideal encoder.

The names in `__all__` are the public interface; submodules other than `plots` are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import VERSION as __version__

if TYPE_CHECKING:
    from . import plots
    from .accuracy import check_accuracy
    from .benches import characterize
    from .design import Design, presets
    from .errors import CircuitFault, DesignError, FileError, SetupError, SimulationError, TemError
    from .exchange import netlist, score, template
    from .paper import reproduce
    from .recordings import read_events, read_recording, write_events
    from .report.sliders import explore
    from .result import Result
    from .running import run
    from .studies import Cache, Runner, Study, budget, corners, montecarlo, size, sweep, tune

# Loaded on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "design": ("Design", "presets"),
    "result": ("Result",),
    "running": ("run",),
    "accuracy": ("check_accuracy",),
    "benches": ("characterize",),
    "exchange": ("netlist", "score", "template"),
    "recordings": ("read_events", "read_recording", "write_events"),
    "report.sliders": ("explore",),
    "paper": ("reproduce",),
    "studies": (
        "Cache",
        "Runner",
        "Study",
        "budget",
        "corners",
        "montecarlo",
        "size",
        "sweep",
        "tune",
    ),
    "errors": (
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
    "characterize",
    "check_accuracy",
    "corners",
    "explore",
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
