"""Simulate time-encoding converters in ngspice and compare them with the ideal encoder.

The names in `__init__.pyi` are the public interface; submodules other than `plots` are not. They
are loaded on first use, so that the command line starts without the numerical libraries.
"""

import lazy_loader

from .outputs import PagesAndFiles
from .support.outputs import use_outputs
from .support.version import VERSION

__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.append("__version__")

use_outputs(PagesAndFiles())
