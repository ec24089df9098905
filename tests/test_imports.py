"""Imports run one way, and nobody pays for a library that they do not use."""

import ast
import graphlib
import itertools
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import meap

PACKAGE = Path(meap.__file__).parent

# Lowest first.
LAYERS = [
    {"_errors", "_version", "_core"},
    {"_base"},
    {"_io", "vsh", "linalg", "multipath"},
    {"_model"},
    {"figures", "_measurement_files", "_pattern_files"},
    {"_campaign", "_display", "plots", "_report"},
    {"_calibration"},
    {"simulation", "_describe"},
    {"planning", "paper", "bench"},
    {"_cli"},
]
PLOTS_AND_INSTRUMENTS = {"matplotlib", "plotly", "pyvisa", "pyvisa_py", "serial", "distributed"}


def imported_names(node, package):
    """Dotted names imported anywhere under `node`, in functions too, but not just for types."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        parent = package[: len(package) + 1 - node.level] if node.level else ()
        base = ".".join(filter(None, [*parent, node.module]))
        yield from (f"{base}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")):
        for child in ast.iter_child_nodes(node):
            yield from imported_names(child, package)


def names_in(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return imported_names(tree, path.parent.relative_to(PACKAGE.parent).parts)


@pytest.fixture(scope="module")
def imports():
    """For each module or folder directly under meap, the others that it imports."""
    homes = {name.split(".")[-1]: name.split(".")[1] for name in names_in(PACKAGE / "__init__.pyi")}
    graph = defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        source = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        targets = {name.split(".")[1] for name in names_in(path) if name.startswith("meap.")}
        graph[source] |= {homes.get(target, target) for target in targets} - {source}
    return graph


def test_no_import_goes_round_in_a_circle(imports):
    assert "_errors" in imports["_model"]
    graphlib.TopologicalSorter(imports).prepare()


def test_no_layer_reaches_a_higher_one(imports):
    assert set().union(*LAYERS) == {*imports, "_core"} - {"__init__"}
    for lower, higher in itertools.combinations(LAYERS, 2):
        routes, seen = [[name] for name in lower], set(lower)
        for route in routes:
            assert route[-1] not in higher, " imports ".join(route)
            further = imports[route[-1]] - seen
            seen |= further
            routes += [[*route, name] for name in further]


def loaded_by(code):
    """The packages that a new interpreter holds after running the code."""
    script = f"{code}\nimport sys\nprint(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=300)
    return {name.split(".")[0] for name in output.splitlines()[-1].split()}


def test_help_loads_no_numerical_library():
    loaded = loaded_by("from meap._cli import run; assert run(['--help']) == 0")
    assert "click" in loaded
    assert not loaded & {"numpy", "rich", *PLOTS_AND_INSTRUMENTS}


def test_calibration_loads_no_plotting_or_instrument_library():
    loaded = loaded_by("""
import meap, numpy as np
meap.read_pattern, meap.read_measurement, meap.read_campaign
references = np.random.default_rng(0).standard_normal((1, 20, 6))
meap.Calibration.from_arrays([1e9], references, references).reconstruct(np.ones((1, 6)))
""")
    assert "numpy" in loaded
    assert not loaded & PLOTS_AND_INSTRUMENTS


def test_every_public_name_loads():
    assert "Calibration" in meap.__all__
    for name in meap.__all__:
        exported = getattr(meap, name)
        assert all(hasattr(exported, inner) for inner in getattr(exported, "__all__", ()))
