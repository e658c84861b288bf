"""How a deck is timed and solved, which the most real block in it decides."""

from .behavioural import ACCURACY, ATTEMPTS, Realism
from .devices import Devices, Transistors
from .ideal import Ideal

IDEAL, BEHAVIOURAL, DEVICES, TRANSISTORS = Ideal(), Realism(), Devices(), Transistors()

__all__ = ["ACCURACY", "ATTEMPTS", "BEHAVIOURAL", "DEVICES", "IDEAL", "TRANSISTORS", "Realism"]
