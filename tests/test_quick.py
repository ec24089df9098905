from quick import choose


def test_every_file_is_touched_and_a_shared_fixture_is_paid_for_once():
    seconds = {"room": 5, "a": 1, "b": 1, "c": 4, "d": 0.5, "e": 2}
    needs = {
        "one::cases": [{"a", "room"}, {"b", "room"}],
        "two::dear": [{"c"}],
        "two::cheap": [{"d"}],
        "three::only": [{"e"}],
    }
    assert choose(needs, seconds, 0) == {"one::cases": 1, "two::cheap": 1, "three::only": 1}
    assert choose(needs, seconds, 10) == {"one::cases": 2, "two::cheap": 1, "three::only": 1}
    assert choose(needs, seconds, 14)["two::dear"] == 1
