import pytest

from meap._base.probes import natural_order, probe_key, respelled


@pytest.mark.parametrize(
    "spellings",
    [
        ["10", "010", "probe10", "Probe_010", "PROBE 10", "#10", "10.0", "1.0e+01", "１０"],
        ["A1", "a 01", "a_1", "probe A-1"],
        ["3-2", "03_02", "3 2"],
        ["Süd", "SU\u0308D"],
        ["0", "00", "probe0"],
    ],
)
def test_spellings_of_one_label(spellings):
    assert len({probe_key(label) for label in spellings}) == 1


def test_different_labels_stay_different():
    labels = ["1", "10", "100", "-1", "12", "1-2", "1.2", "1.02", "1.20", "p1", "1-12", "11-2"]
    labels += ["a", "a+", "a-", "probe", "1@2", "1e1", "1.5e+00"]
    assert len({probe_key(label) for label in labels}) == len(labels)


def test_numbers_within_labels_sort_by_value():
    labels = ["probe1", "2", "probe10", "a2", "a10", "b1-9", "b1-10"]
    assert natural_order(labels[::-1]) == [6, 5, 4, 3, 2, 1, 0]


@pytest.mark.parametrize(
    ("labels", "known"),
    [
        (["1", "2"], ["1_2.4GHz", "2_2.4GHz"]),
        (["1", "2"], ["002_probe1_room", "001_probe2_room"]),
        (["1", "2", "3"], ["1", "2", "03 (again)"]),
        (["1_H", "1_V"], ["1_H_room", "1_V_room"]),
    ],
)
def test_words_after_the_number_may_be_on_one_side_only(labels, known):
    assert respelled(labels, known) == known
    assert respelled(known, labels) == labels


@pytest.mark.parametrize(
    ("labels", "known"),
    [
        (["1"], ["1_H", "1_V"]),
        (["1_H"], ["1_V"]),
        (["1", "1_b"], ["1"]),
        (["1"], ["1-2", "10", "1.5", "1b"]),
        (["door 1"], ["1"]),
    ],
)
def test_labels_that_could_be_other_probes_are_not_matched(labels, known):
    assert respelled(labels, known) == labels
    assert respelled(known, labels) == known
