import re
from pathlib import Path

import pytest

from meap import InputError
from meap.bench import Grbl, KeysightSwitch, MiniCircuitsSwitch, Prompt, read_bench

EXAMPLE = Path(__file__).parents[2] / "examples" / "bench.toml"
# Reading a bench file connects to nothing.
RESOURCE = 'resource = "TCPIP::127.0.0.1::1::SOCKET"\n'
ANALYSER = f"[analyser]\n{RESOURCE}"
PROMPT = 'type = "prompt"\n'


def read(folder, text):
    (folder / "bench.toml").write_text(text)
    return read_bench(folder / "bench.toml")


def test_the_example_and_its_commented_options(tmp_path):
    bench = read_bench(EXAMPLE)
    assert isinstance(bench.switch.device, MiniCircuitsSwitch)
    assert isinstance(bench.positioner.device, Prompt)
    assert len(bench.probes) == 16
    full = read(tmp_path, re.sub(r"(?m)^# (?=\w+ = |\[\w+\])", "", EXAMPLE.read_text("utf-8")))
    assert isinstance(full.positioner.device, Grbl)
    assert len(full.probes) == 16 * full.stirrer.positions
    assert full.sweep.points and not full.strict


def test_the_manuals_bench_files_can_be_read(tmp_path):
    page = (EXAMPLE.parents[1] / "docs" / "instruments.md").read_text("utf-8")
    texts = re.findall(r"(?s)```toml\n(.*?)```", page)
    benches = [read(tmp_path, text if "[analyser]" in text else ANALYSER + text) for text in texts]
    assert [len(bench.probes) for bench in benches[:3]] == [8, 1, 13]


def test_labels_follow_the_tree(tmp_path):
    bench = read(
        tmp_path,
        f'{ANALYSER}[switches.left]\n{PROMPT}outputs = 2\n[switches.main]\ntype = "keysight"\n'
        f'{RESOURCE}close = [101, 102, 103, [104, 105]]\noutputs = ["door", "", "Left", 7]',
    )
    assert bench.probes == ("door", "left-1", "left-2", "7")
    assert isinstance(bench.switch.device, KeysightSwitch)
    assert read(tmp_path, ANALYSER).probes == ("1",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strict = true", r"needs an \[analyser\]"),
        ('[analyser]\nresource = "my-analyser"', "line 1: .*not a VISA resource"),
        (f"{ANALYSER}chanel = 2", "line 3: .*did you mean 'channel'"),
        (f"{ANALYSER}timeout_s = -1", "line 3: .*timeout_s must be"),
        (f'{ANALYSER}dialect = "hp"', "line 3: .*dialect must be"),
        (f"{ANALYSER}[sweep]\npoints = 0", "line 4: points"),
        (f"{ANALYSER}[switches.a]\noutputs = 2", "line 3: .*needs a type"),
        (f"{ANALYSER}[switches.a]\n{PROMPT}", "line 3: .*needs outputs"),
        (f"{ANALYSER}[switches.a]\n{PROMPT}outputs = 1e9", "line 5: outputs"),
        (f"{ANALYSER}[switches.a]\n{PROMPT}outputs = []", "at least one probe"),
        (f'{ANALYSER}[switches.a]\n{PROMPT}outputs = [1, "probe 01"]', "name the same probe"),
        (f'{ANALYSER}[switches.a]\n{PROMPT}outputs = ["a", 1]', "no path leads"),
        (
            f"{ANALYSER}[switches.a]\n{PROMPT}outputs = 2\n[switches.b]\n{PROMPT}outputs = 2",
            "only one",
        ),
        (
            f'{ANALYSER}[switches.a]\n{PROMPT}outputs = ["b", "b"]\n'
            f"[switches.b]\n{PROMPT}outputs = 2",
            "more than once",
        ),
        (
            f'{ANALYSER}[switches.a]\ntype = "mini-circuits"\n{RESOURCE}'
            'switch = "SP4TA"\noutputs = 5',
            "line 3: .*4 ports has no port 5",
        ),
        (
            f'{ANALYSER}[switches.a]\ntype = "keysight"\n{RESOURCE}close = [101]\noutputs = 2',
            "line 3: .*no channels are given for position 2",
        ),
        (
            f'{ANALYSER}[positioner]\ntype = "template"\n{RESOURCE}command = "{{q}}"',
            r"\{q\} is not",
        ),
        (
            f'{ANALYSER}[positioner]\ntype = "python"\nfile = "no.py"\nname = "f"',
            "line 5: .*no Python",
        ),
        (f"{ANALYSER}[stirrer]\n{PROMPT}", "'positions' is missing"),
    ],
)
def test_mistakes_are_named_with_their_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(tmp_path, text)
    assert "bench.toml" in str(caught.value)
