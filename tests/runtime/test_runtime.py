"""Threads, fork, Ctrl-C and instruction sets, as a Python program meets them."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import meap
from meap import _core, vsh

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and processor affinity")

PRELUDE = """
import os, signal, sys, threading
import numpy as np
import meap
from meap import _core, linalg, multipath, vsh

rng = np.random.default_rng(0)

def synthesize(threads=None):
    return vsh.Transform(127, threads=threads).synthesize(np.ones((4, vsh.mode_count(127))))
"""


def python(code, **variables):
    """What a new interpreter prints."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name not in ("MEAP_ISA", "MEAP_NUM_THREADS", "OMP_NUM_THREADS")
    }
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(code)],
        env=inherited | variables,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@linux
def test_the_thread_limit_is_kept():
    started = python(
        """
        def running():
            return len(os.listdir("/proc/self/task"))

        before = running()
        synthesize()
        print(running() - before)
        meap.set_threads(3)
        synthesize()
        print(running() - before)
        synthesize(threads=4)
        print(running() - before)
        """,
        MEAP_NUM_THREADS="1",
        OMP_NUM_THREADS="2",
    )
    assert started.split() == ["0", "2", "3"]


@linux
def test_the_default_follows_the_environment_and_the_affinity():
    confined = "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
    assert python(confined + "print(_core.default_threads())") == "1"
    assert python("print(_core.default_threads())", OMP_NUM_THREADS="5") == "5"


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2", 10**6])
def test_a_bad_thread_count_is_refused(threads):
    with pytest.raises(meap.InputError, match="threads"):
        meap.set_threads(threads)


def test_one_plan_serves_many_threads_at_once():
    transform = vsh.Transform(63, threads=2)
    inputs = np.random.default_rng(0).standard_normal((24, vsh.mode_count(63)))
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(transform.synthesize, inputs))
    assert_array_equal(together, [transform.synthesize(a) for a in inputs])


@posix
def test_a_child_forked_in_the_middle_of_threaded_work_gets_the_same_answer():
    codes = python("""
        expected, done = synthesize(3), threading.Event()

        def keep_busy():
            while not done.is_set():
                synthesize(3)

        threading.Thread(target=keep_busy).start()
        for _ in range(3):
            if os.fork() == 0:
                signal.alarm(60)
                os._exit(0 if np.array_equal(synthesize(3), expected) else 1)
            print(os.wait()[1], flush=True)
        done.set()
        """)
    assert codes.split() == ["0", "0", "0"]


@posix
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_work_that_would_take_hours(threads):
    # The timer's thread can run only because the core releases the GIL.
    outcome = python(f"""
        meap.set_threads({threads})
        signal.signal(signal.SIGINT, signal.default_int_handler)
        coefficients, angles = np.ones(vsh.mode_count(1023), complex), rng.random(4_000_000)
        threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            vsh.evaluate(coefficients, angles, angles)
        except KeyboardInterrupt:
            print("stopped", np.isfinite(synthesize()).all())
        """)
    assert outcome == "stopped True"


@pytest.mark.parametrize(
    "work",
    ["vsh.peak(a)", "vsh.evaluate(a, angles, angles)"],
    ids=["returning during the exit", "polling for Ctrl-C during the exit"],
)
def test_python_exits_cleanly_while_a_daemon_thread_is_in_the_core(work):
    python(f"""
        import time
        a, angles = vsh.dipole(3.0, degree=60), rng.random(1_000_000)

        def keep_busy():
            while True:
                {work}

        class SlowExit:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)

        sys.modules["slow_exit"] = SlowExit()
        threading.Thread(target=keep_busy, daemon=True).start()
        time.sleep(0.2)
        """)


def test_every_instruction_set_gives_the_same_answers(tmp_path):
    answers = []
    for name in _core.supported_instruction_sets():
        path = tmp_path / f"{name}.npy"
        chosen = python(
            f"""
            a = rng.standard_normal(vsh.mode_count(9))
            channel = multipath.channel_matrix(9, *multipath.random_paths(300, 9, sigma=1, seed=0))
            parts = [
                vsh.Transform(9).synthesize(a),
                vsh.translate(vsh.rotate(a, (1, 2, 3)), (1, 0, 2)),
                channel,
                linalg.lstsq(channel, np.ones(300)).x,
            ]
            np.save({str(path)!r}, np.concatenate(parts, axis=None))
            print(meap.instruction_set())
            """,
            MEAP_ISA=name,
        )
        assert chosen == name
        answers.append(np.load(path))
    assert np.isfinite(answers[0]).all()
    for answer in answers[1:]:
        assert_allclose(answer, answers[0], atol=1e-11)


def test_an_unknown_instruction_set_is_named():
    message = python(
        """
        try:
            synthesize()
        except meap.InputError as error:
            print(error)
        """,
        MEAP_ISA="sse9",
    )
    assert "MEAP_ISA is 'sse9'" in message
