"""A child that is forked while another thread is in the middle of a first use."""

import os
import subprocess
import sys

import pytest

CODE = """
import os, signal, threading, time
import numba, refmv
from refmv.store.links import Links

g, inside, parent = refmv.from_edges([0, 0, 1], [1, 2, 2]), threading.Event(), os.getpid()

def linger():
    if os.getpid() == parent:
        inside.set()
        time.sleep(1)

def product():
    usual = Links._is_symmetric
    Links._is_symmetric = lambda links: linger() or usual(links)
    g @ [1, 1, 1]

def compilation():
    class Slow(numba.core.event.Listener):
        on_start, on_end = lambda *_: linger(), lambda *_: None
    numba.core.event.register("numba:compile", Slow())
    numba.njit(lambda: 1)()

threading.Thread(target={}).start()
inside.wait()
if not (child := os.fork()):
    signal.alarm(200)
    print((g @ [1, 2, 3]).tolist(), flush=True)
    os._exit(0)
os.waitpid(child, 0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork on this system")
@pytest.mark.parametrize("work", ["product", "compilation"])
def test_it_does_not_wait_for_a_thread_that_it_lacks(work):
    done = subprocess.run([sys.executable, "-c", CODE.format(work)], capture_output=True, text=True)
    assert done.stdout == "[5.0, 3.0, 0.0]\n", done.stderr
