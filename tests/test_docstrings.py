"""Every public name is documented in full, and the examples in docstrings run."""

import ast
import doctest
import importlib
import inspect
import re
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

import meap

PACKAGE = Path(meap.__file__).parent
SECTION = re.compile(r"^(\w+):\n((?:(?: +.*)?\n)*)", re.M)


def documented(text):
    """The names that have entries under Args or Attributes."""
    sections = dict(SECTION.findall(text + "\n"))
    entries = sections.get("Args", "") + sections.get("Attributes", "")
    return re.findall(r"\w+", " ".join(re.findall(r"^    (\S[^:\n]*):", entries, re.M)))


def public(name, value):
    """The functions, classes, methods and properties that docs/reference.md lists, by name."""
    if inspect.ismodule(value):
        for part in value.__all__:
            yield from public(f"{name}.{part}", getattr(value, part))
    elif inspect.isclass(value):
        yield name, value
        owners = [owner for owner in value.__mro__ if owner.__module__.startswith("meap")]
        for part, member in (pair for owner in owners for pair in vars(owner).items()):
            method = inspect.isfunction(getattr(member, "__func__", member))
            listed = part in documented(inspect.getdoc(value) or "")
            attribute = isinstance(member, property | cached_property) and not listed
            if (method or attribute) and not part.startswith("_"):
                yield f"{name}.{part}", getattr(value, part)
    elif callable(value):
        yield name, value


def omissions(value):
    """What a docstring leaves out. One without sections may name the arguments in backquotes."""
    text = inspect.getdoc(value) or ""
    # Dataclasses and named tuples make up a docstring from their signature.
    if not text or (inspect.isclass(value) and text.startswith(f"{value.__name__}(")):
        return ["a docstring"]
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    signature = inspect.signature(value)
    lacking = [
        name
        for name in signature.parameters
        if name not in {*documented(text), "self"}
        and not name.startswith("_")
        and f"`{name}`" not in text
    ]
    # A summary such as "(F,) feed impedance in ohms" is enough where no argument is described.
    returns = not inspect.isclass(value) and signature.return_annotation not in (None, "None")
    if returns and "\nArgs:" in text and not re.search("\n(Returns|Yields):", text):
        lacking.append("Returns")
    return lacking


def test_public_docstrings_cover_every_argument_and_result():
    found = {name: omissions(value) for name, value in public("meap", meap)}
    assert {"meap.vsh.Transform.analyze", "meap.Calibration.load"} <= found.keys()
    faults = [f"{name} lacks {', '.join(lacking)}" for name, lacking in found.items() if lacking]
    assert not faults, "\n".join(faults)


def test_an_omission_is_noticed():
    def area(width, height) -> float:
        """The area, whatever the height.

        Args:
            width: In metres.
        """

    assert omissions(area) == ["height", "Returns"]
    assert omissions(lambda: None) == ["a docstring"]


def examples():
    """From the source, as doctest's own search misses classes that another module exports."""
    for file in sorted(PACKAGE.rglob("*.py")):
        source = file.read_text(encoding="utf-8")
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        module = ".".join(parts).removesuffix(".__init__")
        for node in ast.walk(ast.parse(source)) if ">>>" in source else ():
            kinds = ast.Module | ast.ClassDef | ast.FunctionDef
            if isinstance(node, kinds) and ">>>" in (text := ast.get_docstring(node) or ""):
                name = f"{module}:{getattr(node, 'name', '')}"
                yield pytest.param(module, text, node.body[0].lineno - 1, id=name)


@pytest.mark.parametrize(("module", "text", "line"), list(examples()))
def test_example(module, text, line, tmp_path, monkeypatch):
    if "get_library()" in text and not Path(meap.get_library()).exists():
        pytest.skip("the C library was not built")
    monkeypatch.chdir(tmp_path)
    names = {"meap": meap, "np": np, **vars(importlib.import_module(module))}
    example = doctest.DocTestParser().get_doctest(text, names, module, names["__file__"], line)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    if runner.run(example, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)
