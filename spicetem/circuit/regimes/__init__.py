"""How a deck is timed and solved, which the most real block in it decides."""

from .behavioural import ACCURACY, ATTEMPTS, Regime
from .devices import Devices, Transistors
from .ideal import Ideal

IDEAL, BEHAVIOURAL, DEVICES, TRANSISTORS = Ideal(), Regime(), Devices(), Transistors()

__all__ = ["ACCURACY", "ATTEMPTS", "BEHAVIOURAL", "DEVICES", "IDEAL", "TRANSISTORS", "Regime"]
