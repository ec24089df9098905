"""Bench files. The keys of a table are the arguments of the class that it describes."""

import importlib.util
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any

from meap._base.limits import MAX_PROBES
from meap._campaign import read_sweep
from meap._errors import InputError, StrPath
from meap._io.toml import Section, read_toml
from meap.bench._analyser import Analyser
from meap.bench._bench import Bench, Positioner
from meap.bench._devices.gcode import Grbl, Marlin
from meap.bench._devices.hamlib import Hamlib
from meap.bench._devices.keysight import KeysightSwitch
from meap.bench._devices.minicircuits import MiniCircuitsSwitch
from meap.bench._devices.program import Program
from meap.bench._devices.prompt import Prompt
from meap.bench._devices.template import CommandTemplate
from meap.bench._visa_analyser import VisaAnalyser
from meap.bench._wiring import Outputs, Stirrer, Switch, Wiring

_DRIVEN: dict[str, Callable[..., Any]] = {
    "template": CommandTemplate,
    "mini-circuits": MiniCircuitsSwitch,
    "keysight": KeysightSwitch,
    "program": Program,
    "grbl": Grbl,
    "marlin": Marlin,
    "hamlib": Hamlib,
}
_SWITCHES = ("template", "mini-circuits", "keysight", "program", "prompt", "python")
_POSITIONERS = ("grbl", "marlin", "hamlib", "template", "prompt", "python")
_MAX_DEPTH = 16
# Starts the name of each module that a bench file loads.
USER_MODULE = "meap_bench_"


def read_bench(path: StrPath) -> Bench:
    """The bench that a file describes. No instrument is contacted.

    Args:
        path: The bench file. If it names Python code, that code is run.

    Returns:
        The instruments and their wiring.
    """
    return _Reader(read_toml(path)).bench()


def as_bench(bench: Bench | StrPath) -> Bench:
    if not isinstance(bench, Bench | str | os.PathLike):
        raise InputError(f"bench must be a meap.bench.Bench or a bench file, not {bench!r}")
    return bench if isinstance(bench, Bench) else read_bench(bench)


@contextmanager
def _blaming(section: Section) -> Iterator[None]:
    """Give a constructor's complaint the line of the key that it starts with, or of the table."""
    try:
        yield
    except InputError as error:
        key = str(error).split()[0]
        raise section.error(f"{section.title}: {error}", key if key in section else None) from None


def _build(kind: Callable[..., Any], section: Section, *other_keys: str) -> Any:
    parameters = inspect.signature(kind).parameters
    section.allow(*parameters, *other_keys)
    getters: dict[object, Callable[[str], object]] = {
        str: section.text,
        str | None: section.text,
        bool: section.flag,
        bool | None: section.flag,
        StrPath | None: section.path,
        float: section.number,
        float | None: section.number,
        int: partial(section.integer, lowest=-(2**31)),
    }
    arguments = {
        name: getters.get(parameter.annotation, section.value)(name)
        for name, parameter in parameters.items()
        if name in section or parameter.default is parameter.empty
    }
    if kind is Program:
        arguments.setdefault("folder", section.file.parent)
    with _blaming(section):
        return kind(**arguments)


class _Reader:
    def __init__(self, top: Section) -> None:
        top.allow(
            "analyser",
            "sweep",
            "switches",
            "positioner",
            "stirrer",
            "strict",
            "countdown_s",
            "rehearsal",
        )
        self._top = top
        self._tables = top.named_tables("switches")
        self._names = {name.strip().casefold(): name for name in self._tables}
        self._built: set[str] = set()
        self._modules: dict[str, ModuleType] = {}

    def bench(self) -> Bench:
        top = self._top
        if "analyser" not in top:
            raise top.error('a bench file needs an [analyser] table with resource = "..."')
        analyser, switch = self._analyser(top.table("analyser")), self._root()
        positioner = self._positioner(top.table("positioner")) if "positioner" in top else None
        stirrer = self._stirrer(top.table("stirrer")) if "stirrer" in top else None
        sweep, strict = read_sweep(top.table("sweep")), top.flag("strict", True)
        countdown_s = top.number("countdown_s", 0.0)
        hands = _build(CommandTemplate, top.table("rehearsal")) if "rehearsal" in top else None
        with _blaming(top):
            return Bench(
                analyser,
                switch,
                positioner=positioner,
                stirrer=stirrer,
                sweep=sweep,
                strict=strict,
                countdown_s=countdown_s,
                rehearsal=hands,
            )

    def _analyser(self, section: Section) -> Analyser:
        if section.choice("type", ("visa", "python"), "visa") == "visa":
            known: VisaAnalyser = _build(VisaAnalyser, section, "type", "outputs")
            return known
        section.allow("type", "file", "name", "outputs")
        found = self._python(section)
        try:
            analyser: Analyser = found if isinstance(found, Analyser) else found()
        except TypeError as error:
            raise section.error(f"cannot make the analyser: {error}", "name") from None
        return analyser

    def _positioner(self, section: Section) -> Positioner:
        device = self._device(section, _POSITIONERS, "the positioner", "turntable")
        settle_s, turntable = section.number("settle_s", None), section.flag("turntable", None)
        with _blaming(section):
            return Positioner(device, settle_s=settle_s, turntable=turntable)

    def _stirrer(self, section: Section) -> Stirrer:
        device = self._device(section, _SWITCHES, "the stirrer", "positions")
        positions = section.integer("positions", lowest=1, highest=MAX_PROBES)
        settle_s = section.number("settle_s", None)
        with _blaming(section):
            return Stirrer(device, positions, settle_s=settle_s)

    def _root(self) -> Outputs:
        analyser = self._top.table("analyser")
        if "outputs" in analyser:
            blamed, names = analyser, self._listed(analyser, "")
        elif self._tables:
            names = self._roots()
            blamed = self._tables[names[0]] if names else analyser
        else:
            return None
        outputs = self._wired(names, 1)
        for name, section in self._tables.items():
            if name not in self._built:
                raise section.error(f"no path leads from the analyser to the switch {name!r}")
        with _blaming(blamed):
            Wiring(outputs)
        return outputs[0] if len(outputs) == 1 and isinstance(outputs[0], Switch) else outputs

    def _roots(self) -> list[str]:
        behind = {self._switch_named(o) for name in self._tables for o in self._outputs(name)}
        roots = [name for name in self._tables if name not in behind]
        if len(roots) > 1:
            raise self._tables[roots[1]].error(
                f"only one switch can be on the analyser's port 2, but neither {roots[0]!r} nor "
                f"{roots[1]!r} is among the outputs of another. If it has more ports, list what is "
                "on each as the outputs of [analyser]"
            )
        return roots

    def _wired(self, outputs: list[str], depth: int) -> list[Switch | str]:
        return [
            self._switch(inner, depth) if (inner := self._switch_named(output)) else output
            for output in outputs
        ]

    def _switch_named(self, output: str) -> str | None:
        return self._names.get(output.strip().casefold())

    def _outputs(self, name: str) -> list[str]:
        section = self._tables[name]
        if "outputs" not in section:
            raise section.error(
                f"{section.title} needs outputs: the number of its probes, or a list of what is "
                "on each port"
            )
        return self._listed(section, f"{name}-" if len(self._tables) > 1 else "")

    def _listed(self, section: Section, prefix: str) -> list[str]:
        outputs = section.value("outputs")
        if not isinstance(outputs, list):
            count = section.integer("outputs", lowest=1, highest=MAX_PROBES)
            return [f"{prefix}{port + 1}" for port in range(count)]
        if not all(type(output) in (str, int) for output in outputs):
            raise section.wrong("outputs", 'a list of probes and switches, such as ["a", "b"]')
        return list(map(str, outputs))

    def _switch(self, name: str, depth: int) -> Switch:
        section = self._tables[name]
        if name in self._built:
            raise section.error(f"the switch {name!r} is among the outputs more than once")
        if depth > _MAX_DEPTH:
            raise section.error(f"more than {_MAX_DEPTH} switches are in a row")
        self._built.add(name)
        device = self._device(section, _SWITCHES, f"the switch {name!r}", "outputs", "park")
        outputs = self._wired(self._outputs(name), depth + 1)
        park, settle_s = section.integer("park", None), section.number("settle_s", None)
        with _blaming(section):
            return Switch(device, outputs, park=park, settle_s=settle_s)

    def _device(self, section: Section, kinds: tuple[str, ...], name: str, *keys: str) -> Any:
        keys = ("type", "settle_s", *keys)
        if "type" not in section:
            raise section.error(f"{section.title} needs a type: one of {', '.join(kinds)}")
        kind = section.choice("type", kinds)
        if kind == "prompt":
            section.allow(*keys)
            return Prompt(name)
        if kind == "python":
            section.allow(*keys, "file", "name")
            return self._python(section)
        return _build(_DRIVEN[kind], section, *keys)

    def _python(self, section: Section) -> Any:
        file, name = section.path("file"), section.text("name")
        key = f"{USER_MODULE}{file.stem}_{len(self._modules)}"
        if str(file) not in self._modules:
            spec = importlib.util.spec_from_file_location(key, file)
            if spec is None or spec.loader is None or not file.is_file():
                raise section.error(f"there is no Python file {file}", "file")
            module = sys.modules[key] = importlib.util.module_from_spec(spec)
            try:
                spec.loader.exec_module(module)
            except Exception as error:
                cause = f"{file} failed with {type(error).__name__}: {error}"
                raise section.error(cause, "file") from error
            self._modules[str(file)] = module
        if not hasattr(self._modules[str(file)], name):
            raise section.error(f"{file} does not define {name!r}", "name")
        return getattr(self._modules[str(file)], name)
