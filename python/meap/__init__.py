"""Measure an antenna's 3-D pattern in an ordinary room, by using the echoes."""

import sys

import lazy_loader

from meap._base.pickles import MovedModules as _MovedModules

sys.meta_path.append(_MovedModules())
del sys

# The names are listed in __init__.pyi. Each loads on first use, which keeps `meap --help` quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
