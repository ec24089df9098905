"""Keeps pickles of public objects loading, although private modules move."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

# Modules that the pickles of release 0.1 name, and where their classes are now.
_MOVED = {
    "meap._antenna": "meap._campaign.antenna",
    "meap._measurement": "meap._model.measurement",
    "meap._modes": "meap._base.modes",
    "meap._pattern": "meap._model.pattern",
    "meap._pose": "meap._model.pose",
    "meap._results": "meap._model.results",
    "meap._solvers": "meap.linalg",
    "meap.planning._wish": "meap.planning._requirements",
}


def public(cls: _Class) -> _Class:
    """Names a class that `meap` exports by that public path, in pickles and in help."""
    cls.__module__ = "meap"
    return cls


class MovedModules:
    """An import finder and loader that answers for the former names."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__])
