import pytest

from bench.rig import Rig
from meap.bench._simulated.dialects import ANALYSERS

# The others have no settings and no calibration of their own, and a suite of their own.
WITH_PANELS = [name for name in ANALYSERS if name not in ("nanovna-v2", "litevna")]


@pytest.fixture(autouse=True)
def state_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state" / "meap"


@pytest.fixture(autouse=True)
def no_pause_between_tries(monkeypatch):
    monkeypatch.setattr("meap.bench._errors._PAUSE_S", 0)


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make(dialect="pna", **options):
        rigs.append(Rig(tmp_path, dialect, **options))
        return rigs[-1]

    yield make
    for each in rigs:
        each.close()


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture(params=WITH_PANELS)
def dialect(request):
    return request.param


@pytest.fixture(params=[name for name in WITH_PANELS if name != "nanovna"])
def socket_dialect(request):
    return request.param


@pytest.fixture(params=[name for name in WITH_PANELS if name not in ("nanovna", "librevna")])
def scpi_dialect(request):
    return request.param
