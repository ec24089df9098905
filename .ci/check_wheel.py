"""Fails unless a wheel holds the Python package with its types, the C interface, and no more."""

import sys
import zipfile
from pathlib import Path

source = Path(__file__).resolve().parents[1] / "python"
expected = {
    path.relative_to(source).as_posix()
    for path in source.rglob("*")
    if path.is_file() and path.suffix not in (".pyc", ".so")
}
with zipfile.ZipFile(sys.argv[1]) as wheel:
    shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}

assert {"meap/py.typed", "meap/_core/__init__.pyi"} <= expected
assert expected <= shipped, f"the wheel lacks {sorted(expected - shipped)}"
built = sorted(shipped - expected)
assert built[0].startswith("meap/_core."), f"the wheel lacks the compiled module: {built}"
assert built[1:] == ["meap/include/meap/meap.h", "meap/lib/libmeap.so"], f"the build gave {built}"
