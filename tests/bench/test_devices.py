"""Switches, positioners and stirrers, against small imitations of their protocols."""

import http.server
import io
import json
import re
import sys
import threading

import pytest

from bench.rig import PATIENT_S, Meddler, Scripted, assert_true, true_s21
from meap import InputError, MeapWarning, Pose
from meap.bench import (
    Bench,
    CommandTemplate,
    InstrumentError,
    KeysightSwitch,
    MiniCircuitsSwitch,
    Positioner,
    Program,
    Prompt,
    Switch,
    measure,
    read_bench,
)
from meap.bench._simulated.scpi import ScpiError, ScpiInstrument
from meap.bench._simulated.servers import Instrument

needs_terminal = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def bench_on(device, probe, outputs):
    analyser = Scripted(lambda frequencies: true_s21(probe(), frequencies))
    return Bench(analyser, Switch(device, outputs, settle_s=0))


class Box(Instrument):
    """A Mini-Circuits box of mechanical switches, which old firmware sets by the byte."""

    greeting = b"\r\n"

    def __init__(self, by_state=True, password=None):
        self.by_state, self.password, self.bits = by_state, password, 0
        self.states = {}

    def answer(self, message):
        if message.startswith("PWD="):
            given, _, message = message[4:].partition(";")
            if given != self.password:
                return "0"
            self.password = given if message else None
            if not message:
                return "1"
        elif self.password:
            return "0"
        if self.by_state and (found := re.fullmatch(r"(.+):STATE(?::(\d+)|\?)", message)):
            if found[2] is None:
                return self.states[found[1]]
            self.states[found[1]] = found[2]
            return "1"
        if found := re.fullmatch(r"SET([A-HP])=(\d+)", message):
            bit, value = 1 << ord(found[1]) - ord("A"), int(found[2])
            self.bits = value if found[1] == "P" else self.bits & ~bit | bit * value
            return "1"
        return str(self.bits) if message == "SWPORT?" else "-99 Unrecognized Command"

    def respond(self, message):
        return f"{self.answer(message)}\n\r".encode()


@pytest.mark.parametrize(
    ("name", "key"), [("sp6tb", "SP6TB"), ("SP8T", ":SP8T"), ("SP4T:2", ":SP4T:2")]
)
def test_mini_circuits_by_state(rig, name, key):
    box = Box(password="open sesame")
    switch = MiniCircuitsSwitch(rig.serve(box), name, password="open sesame", timeout_s=PATIENT_S)
    assert_true(measure(bench_on(switch, lambda: box.states[key], 4)))


def test_mini_circuits_by_bits_leaves_the_other_switches(rig):
    box = Box(by_state=False)
    resource, box.bits = rig.serve(box), 0b0100
    sp4t = MiniCircuitsSwitch(resource, "SP4TB", timeout_s=PATIENT_S)
    assert_true(measure(bench_on(sp4t, lambda: (box.bits >> 4).bit_length(), 4)))
    assert box.bits & 15 == 0b0100
    spdt = MiniCircuitsSwitch(resource, "SPDTB", timeout_s=PATIENT_S)
    assert_true(measure(bench_on(spdt, lambda: 1 + (box.bits >> 1 & 1), 2)))


def test_mini_circuits_over_http_and_no_password_in_the_log(caplog):
    box = Box(password="secret")

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + box.answer(self.path[1:]).encode())

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            address = f"http://127.0.0.1:{server.server_port}"
            switch = MiniCircuitsSwitch(address, "SP6TA", password="secret", timeout_s=PATIENT_S)
            with caplog.at_level("DEBUG", "meap.bench.traffic"):
                assert_true(measure(bench_on(switch, lambda: box.states["SP6TA"], 6)))
            with pytest.raises(InstrumentError, match="answered `SP6TA:STATE:1` with '0'"):
                MiniCircuitsSwitch(address, "SP6TA", password="wrong", timeout_s=PATIENT_S)(1)
        finally:
            server.shutdown()
    assert "SP6TA:STATE?" in caplog.text and "secret" not in caplog.text


def test_mini_circuits_racks_answer_in_words_and_a_two_is_no_echo(rig):
    assert rig.rack.respond(":SP8T:1:STATE:1").startswith(b"1 - Success")
    switch = MiniCircuitsSwitch(rig.resources[1], "SP8T:1", timeout_s=PATIENT_S)
    switch(3)
    for reply in (b"2\n", b"0 - Failed\n", b"10\n"):
        rig.switches.when("STATE:2", lambda *_, reply=reply: reply)
        with pytest.raises(InstrumentError, match="its supply"):
            switch(2)
    switch.close()


def test_a_program_gets_its_arguments_as_they_are(rig, tmp_path):
    (tmp_path / "relay.py").write_text("import sys\nopen('port', 'w').write(sys.argv[1])")
    command = json.dumps([sys.executable, "-S", "relay.py", "{position} > $x; *"])
    (tmp_path / "bench.toml").write_text(
        f'[analyser]\nresource = "{rig.resources[0]}"\n[switches.a]\ntype = "program"\n'
        f"command = {command}\noffset = -1\noutputs = 2"
    )
    device = read_bench(tmp_path / "bench.toml").switch.device
    port = tmp_path / "port"
    assert_true(measure(bench_on(device, lambda: int(port.read_text()[0]) + 1, 2)))
    assert port.read_text() == "0 > $x; *"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ([sys.executable, "-S", "-c", "raise SystemExit('no board')"], "code 1, saying 'no board'"),
        (["no-such-relay-program"], "no program 'no-such-relay-program'"),
    ],
)
def test_a_program_that_fails(command, message):
    with pytest.raises(InstrumentError, match=message):
        measure(bench_on(Program(command), None, 2))


def test_a_program_that_hangs_or_is_given_as_one_text():
    with pytest.raises(InstrumentError, match=r"did not end within 0\.1 s"):
        Program([sys.executable, "-S", "-c", "import time; time.sleep(60)"], timeout_s=0.1)(1)
    with pytest.raises(InputError, match="no shell"):
        Program("relay {position}")


class SwitchDriver(ScpiInstrument):
    """A Keysight driver. A latching module has one closed channel, and refuses to open it."""

    def __init__(self, latching):
        super().__init__()
        self.closed, self.latching, self.stuck = set(), latching, False
        self.errors.append((-113, "left by someone else"))
        self.on("*OPC?", lambda _: "1")
        self.on("ROUTe:CLOSe", self.close)
        self.on("ROUTe:OPEN", self.open)
        self.on("ROUTe:CLOSe?", lambda c: ",".join(str(int(n in self.closed)) for n in channels(c)))

    def close(self, call):
        if not self.stuck:
            self.closed = (set() if self.latching else self.closed) | set(channels(call))

    def open(self, call):
        if self.latching:
            raise ScpiError(-200, "Operation not supported")
        self.closed -= set(channels(call))


def channels(call):
    return [int(number) for number in re.fullmatch(r"\(@(.*)\)", call.argument)[1].split(",")]


@pytest.mark.parametrize("latching", [False, True])
def test_keysight(rig, latching):
    driver = SwitchDriver(latching)
    others = None if latching else [[102, 103], [101, 103], [101, 102]]
    switch = KeysightSwitch(rig.serve(driver), [101, 102, 103], open=others, timeout_s=PATIENT_S)
    bench = bench_on(switch, lambda: sum(driver.closed) - 100, 3)
    assert_true(measure(bench))
    driver.stuck = True
    with pytest.raises(InstrumentError, match=r"`ROUT:CLOS\? \(@102.*may be stuck"):
        measure(bench)


def test_keysight_reports_a_refusal(rig):
    switch = KeysightSwitch(rig.serve(SwitchDriver(True)), [101], open=[102], timeout_s=PATIENT_S)
    with pytest.raises(InstrumentError, match=r"not supported.* after `ROUT:OPEN \(@102\)`"):
        measure(bench_on(switch, None, 1))


class Board(Instrument):
    """A microcontroller that echoes, counts from 0, and must be woken."""

    terminator, serial = b"\r", True

    def __init__(self):
        self.awake, self.port = False, None

    def respond(self, message):
        reply = "ok"
        if message in ("wake", "sleep"):
            self.awake = message == "wake"
        elif message == "where":
            reply = f"at {self.port}"
        elif self.awake and re.fullmatch(r"set \d\d", message):
            self.port = int(message[4:])
        else:
            reply = "what?"
        return f"{message}\r\n{reply}\r\n".encode()


def board_switch(resource, **options):
    usual = {"offset": -1, "echo": True, "acknowledge": "ok", "write_termination": "\r"}
    usual |= {"startup": "wake", "shutdown": "sleep", "timeout_s": PATIENT_S}
    return CommandTemplate(resource, "set {position:02d}", **usual | options)


@needs_terminal
def test_a_template_on_a_serial_port(rig):
    board = Board()
    switch = board_switch(rig.serve(board), query="where", expect="at {position}")
    assert_true(measure(bench_on(switch, lambda: board.port + 1, 12)))
    assert not board.awake


@needs_terminal
def test_a_template_that_is_refused_or_never_arrives(rig):
    resource = rig.serve(Board())
    with pytest.raises(InstrumentError, match=r"`set 00`: 'what\?' is not 'ok'"):
        measure(bench_on(board_switch(resource, startup=()), None, 2))
    never = board_switch(resource, query="where", expect="there", move_timeout_s=0.1)
    with pytest.raises(InstrumentError, match=r"`where` still gives 'at 0' after 0\.1 s"):
        measure(bench_on(never, None, 2))


@needs_terminal
def test_a_late_acknowledgement_does_not_confirm_a_later_move(rig):
    board = Meddler(Board())

    def slowly(message, respond):
        threading.Event().wait(0.8)
        return respond(message)

    board.when("set 01", slowly)
    switch = CommandTemplate(
        rig.serve(board), "set {position:02d}", write_termination="\r", echo=True, acknowledge="ok",
        timeout_s=0.6,
    )  # fmt: skip
    board.inner.awake = True
    with pytest.warns(MeapWarning, match="repeated") as caught:
        assert_true(measure(bench_on(switch, lambda: board.inner.port, 4)))
    assert not [each for each in caught if "did not repeat" in str(each.message)]


def test_templates_spell_positions_and_poses(rig):
    resource = rig.resources[2]
    mount = CommandTemplate(resource, ["R {alpha} {beta:.1f} {gamma}", "T {x} {y_mm} {antenna}"])
    pose = Pose.from_degrees((30, 45, -1e-9), (1e-5, -0.0125, 0))
    assert mount.spell(pose, "rod") == ["R 30 45.0 0", "T 0.00001 -12.5 rod"]
    assert CommandTemplate(resource, commands=["a", ["b", "c"]]).spell(2) == ["b", "c"]
    with pytest.raises(InputError, match="commands has 2 entries, and none is for 3"):
        Switch(CommandTemplate(resource, commands=["a", "b"]), 3)
    with pytest.raises(InputError, match=r"\{position\} is not one of alpha"):
        Positioner(CommandTemplate(resource, "GO {position}"))


def test_a_tree_sets_every_switch_and_waits_once_for_the_slowest(monkeypatch):
    at, events = {}, []
    monkeypatch.setattr("meap.bench._wiring.time.sleep", lambda s: s and events.append(s))

    def switch(name, outputs, **options):
        def move(port):
            at[name] = port
            events.append(f"{name}{port}")

        return Switch(move, outputs, **options)

    def signal(frequencies):
        events.append("sweep")
        branch = "abc"[at["root"] - 1]
        return true_s21(f"{branch}{at.get(branch, '')}", frequencies)

    a, b = switch("a", ["a1", "a2"], settle_s=2), switch("b", [None, "b2"], settle_s=3, park=0)
    taken = measure(Bench(Scripted(signal), switch("root", [a, b, "c"], settle_s=1)))
    assert_true(taken)
    assert taken.probes == ("a1", "a2", "b2", "c")
    assert events[:17] == [
        *("root1", "a1", "b0", 3, "sweep"),
        *("a2", 2, "sweep"),
        *("root2", "a1", "b2", 3, "sweep"),
        *("root3", "b0", 3, "sweep"),
    ]


def test_a_person_as_the_switch(monkeypatch, capsys):
    asked = []

    class Operator(io.StringIO):
        def readline(self):
            asked.extend(re.findall(r"Set the cable to position (\d)", capsys.readouterr().err))
            return "\n"

    monkeypatch.setattr("sys.stdin", Operator())
    assert_true(measure(bench_on(Prompt("the cable"), lambda: asked[-1], 3)))
    assert asked == ["1", "2", "3", "1"]
    monkeypatch.setattr("sys.stdin", io.StringIO())
    with pytest.raises(InstrumentError, match="needs an operator"):
        measure(bench_on(Prompt(), None, 3))
