import json
import pickle
from dataclasses import asdict, replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import meap
from calibration.cases import codes, error_db, linear, quietly, simulated
from meap._calibration import blocks, calibration, stored
from meap.simulation import Faults

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def streaming(monkeypatch):
    """Makes a small calibration behave as one too large for memory."""
    monkeypatch.setattr(calibration, "_IN_MEMORY_BYTES", 4)
    monkeypatch.setattr(blocks, "_BLOCK_BYTES", 400_000)


def assert_same(first, second):
    np.testing.assert_array_equal(first.pattern.coefficients, second.pattern.coefficients)
    np.testing.assert_array_equal(first.efficiency_interval, second.efficiency_interval)
    np.testing.assert_equal(asdict(first.health), asdict(second.health))
    assert (first.findings, first.notes) == (second.findings, second.notes)


def test_labels_that_the_first_release_took_from_names_still_match(tmp_path):
    # That release made this calibration from files named as below, and labelled them "1_2.4GHz".
    room = meap.Calibration.load(STORED / "named-files-v1.h5")
    data = meap.read_measurement(STORED / "named-files.csv")
    for probe, network in enumerate(meap.to_networks(data), 1):
        network.write_touchstone(str(tmp_path / f"probe{probe}_2.4GHz.s2p"))
    assert meap.read_measurement(tmp_path).probes == tuple("12345678")
    found, expected = (quietly(room.reconstruct, source).pattern for source in (tmp_path, data))
    np.testing.assert_allclose(found.coefficients, expected.coefficients, rtol=1e-9)
    assert room.subset(["2_2.4GHz", "5"]).probes == ("2_2.4GHz", "5_2.4GHz")


def test_a_word_that_all_files_share_may_be_part_of_their_labels(tmp_path):
    run = simulated(40, 40)
    data, made = run.tests["yagi"], quietly(run.calibrate)
    labels = [f"{n}_{side}" for side in ("left", "right") for n in range(1, 21)]
    record = replace(made._record, probes=tuple(labels), measured_probes=tuple(labels))
    room = meap.Calibration._of(record, made._health, made._store)
    for label, network in list(zip(labels, meap.to_networks(data), strict=True))[20:]:
        network.write_touchstone(str(tmp_path / f"probe{label}.s2p"))
    assert quietly(room.reconstruct, tmp_path).probes == tuple(labels[20:])


def test_every_way_of_keeping_it_gives_the_same_result(tmp_path, request):
    band = np.linspace(2.4e9, 2.5e9, 9)
    run = simulated(40, 40, band=band, faults=Faults(dead_probe="3", drift_db=-40))
    path, data = run.write(tmp_path), run.tests["yagi"]
    room = quietly(meap.Calibration.from_campaign, path)
    expected = quietly(room.reconstruct, data)
    assert "dead_probe" in codes(expected)
    room.save(tmp_path / "saved.h5")
    others = [meap.Calibration.load(tmp_path / "saved.h5"), pickle.loads(pickle.dumps(room))]

    request.getfixturevalue("streaming")
    streamed = quietly(meap.Calibration.from_campaign, path, output=tmp_path / "streamed.h5")
    streamed.save(tmp_path / "streamed.h5")
    streamed.save(tmp_path / "copy.h5")
    for other in (*others, streamed, meap.Calibration.load(tmp_path / "copy.h5")):
        assert_same(quietly(other.reconstruct, data), expected)


@pytest.mark.usefixtures("streaming")
def test_a_file_replaced_while_in_use_is_refused(tmp_path):
    case = linear()
    case.calibrate().save(tmp_path / "room.h5")
    room = meap.Calibration.load(tmp_path / "room.h5")
    linear(seed=1).calibrate().save(tmp_path / "room.h5")
    with pytest.raises(meap.InputError, match="has changed since it was loaded"):
        room.reconstruct(case.heard(case.antenna()))


@pytest.mark.usefixtures("streaming")
@pytest.mark.parametrize("fate", ["has changed", "has been moved or deleted"])
def test_saving_over_its_own_lost_file_is_refused(tmp_path, fate):
    path = tmp_path / "room.h5"
    linear().calibrate().save(path)
    room = meap.Calibration.load(path)
    path.unlink()
    if fate == "has changed":
        linear(6, 9, 8).calibrate().save(path)
    with pytest.raises(meap.InputError, match=fate):
        room.save(path)


def test_a_campaign_is_stored_within_twice_its_voltages(tmp_path):
    path = simulated(100, 100, band=np.linspace(2.4e9, 2.5e9, 5)).write(tmp_path)
    quietly(meap.Calibration.from_campaign, path, output=tmp_path / "room.h5")
    assert (tmp_path / "room.h5").stat().st_size < 2 * 16 * 5 * 100 * 100


def test_a_slow_factorisation_is_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "_QUICK_RANK", 1)
    case = linear()
    room, voltages = case.calibrate(), case.heard(case.antenna())
    room.save(tmp_path / "room.h5")
    with h5py.File(tmp_path / "room.h5") as file:
        assert "factors/left" in file
    loaded = meap.Calibration.load(tmp_path / "room.h5")
    assert_same(loaded.reconstruct(voltages), room.reconstruct(voltages))


def test_what_self_calibration_learned_is_stored(tmp_path):
    room = linear().calibrate()
    learned = {"turns": np.eye(3), "pattern": np.array([1j, np.nan]), "rounds": np.array(4)}
    room._record = replace(
        room._record,
        leakage=np.full((len(room.frequencies), len(room.probes)), 2j),
        level_variance=1.0,
        turn_variance=2.0,
        shift_variance=3.0,
        cable_variance=4.0,
        self_calibrated=True,
        learned=learned,
    )
    room.save(tmp_path / "room.h5")
    loaded = meap.Calibration.load(tmp_path / "room.h5")
    np.testing.assert_equal(asdict(loaded._record), asdict(room._record))


def test_an_interrupted_calibration_leaves_the_earlier_file(tmp_path):
    path = simulated(40, 40).write(tmp_path / "campaign")
    (tmp_path / "room.h5").write_text("earlier")

    def interrupt(done, total):
        if done == total == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        meap.Calibration.from_campaign(path, output=tmp_path / "room.h5", progress=interrupt)
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["campaign", "room.h5"]
    assert (tmp_path / "room.h5").read_text() == "earlier"


def test_format_version_1_still_opens():
    """It holds a half-wave dipole in 12 orientations, heard by 16 probes of which one is dead."""
    room = meap.Calibration.load(STORED / "calibration-v1.h5")
    assert (len(room.probes), len(room.health.references)) == (15, 12)
    assert codes(room.health) == ["dead_probe"]
    result = quietly(room.reconstruct, STORED / "dipole.csv")
    truth = meap.Pattern.dipole([1e9], 0.299792458 / 2, 1.0, 2.0)
    assert error_db(result, truth)[0] < -30


def test_format_version_2_still_opens():
    """It holds a half-wave dipole in 12 orientations, heard by 16 probes, as antenna and poses."""
    room = meap.Calibration.load(STORED / "calibration-v2.h5")
    assert (len(room.probes), len(room.health.references)) == (16, 12)
    result = quietly(room.reconstruct, STORED / "dipole-v2.csv")
    truth = meap.Pattern.dipole([1e9], 0.299792458 / 2, 1.0, 2.0)
    assert error_db(result, truth)[0] < -30


def test_summary_version_1_keeps_its_fields(tmp_path):
    room = meap.Calibration.load(STORED / "calibration-v1.h5")
    meap.write_results(quietly(room.reconstruct, STORED / "dipole.csv"), tmp_path)
    paths = STORED / "summary-v1.json", tmp_path / "summary.json"
    old, new = (json.loads(path.read_text()) for path in paths)
    assert old.keys() <= new.keys()
    assert old["frequencies"][0].keys() <= new["frequencies"][0].keys()


def test_any_damage_to_a_dataset_is_a_clear_error(tmp_path):
    path = tmp_path / "room.h5"
    case = linear(6, 9, 8)
    case.calibrate().save(path)
    whole, names = path.read_bytes(), []
    with h5py.File(path) as file:
        file.visititems(lambda name, node: names.append(name) if hasattr(node, "shape") else None)
    for name in (name for name in names if not name.startswith("crc32")):
        for replacement in (None, np.ones((3, 5, 7, 2))):
            path.write_bytes(whole)
            with h5py.File(path, "r+") as file:
                del file[name], file[f"crc32/{name}"]
                if replacement is not None:
                    file[name] = replacement
            with pytest.raises(meap.InputError, match=r"room\.h5: .*damaged"):
                meap.Calibration.load(path)


def test_impossible_values_are_a_clear_error(tmp_path):
    linear().calibrate().save(tmp_path / "room.h5")
    with h5py.File(tmp_path / "room.h5", "r+") as file:
        file["factors/prior"][0, 0] = -1
        del file["crc32"]
    with pytest.raises(meap.InputError, match=r"damaged: .*impossible values"):
        meap.Calibration.load(tmp_path / "room.h5")
