"""Getting Java and its jars, and living in one process with a JVM."""

import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from bv_support import SAMPLE
from bv_writer import encode, pack
from java_support import require_java

from refmv.bvreader import jars, java
from refmv.bvreader.errors import BVError, JavaUnavailable
from refmv.bvreader.graph import open_bv

PRELUDE = f"""
import logging, os, sys
from pathlib import Path
from refmv.bvreader.errors import BVError
from refmv.bvreader.graph import open_bv
logging.basicConfig(format="%(message)s")
logging.getLogger("refmv").setLevel("DEBUG")
def nodes(reader, base={str(SAMPLE)!r}):
    return sum(map(len, open_bv(Path(base), reader).rows()))
"""
LOAD = "from refmv.bvreader import java; java.record_reader()"
NODES = open_bv(SAMPLE).nodes


def start(code, prelude=PRELUDE, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", prelude + code],
        env=os.environ | {key: str(value) for key, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    try:
        output, errors = process.communicate(timeout=120)  # only against a hang
    finally:
        process.kill()
    assert process.returncode == 0, errors
    return output, errors


@pytest.fixture
def libraries():
    require_java()
    return jars.class_path(jars.cache_folder(insist=True), insist=True)


@pytest.fixture
def first_run(tmp_path, monkeypatch, caplog):
    """As if this process had not loaded Java, with an empty cache."""
    caplog.set_level(logging.DEBUG, "refmv")
    monkeypatch.setattr(java, "_loaded", [])
    monkeypatch.setenv("REFMV_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("M2_REPO", str(tmp_path / "maven"))
    monkeypatch.delenv("REFMV_CLASSPATH", raising=False)


@pytest.fixture
def registry(first_run, monkeypatch):
    """Stands in for the Maven repository on loopback, and gives every request one answer."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            self.send_response(404 if self.path.endswith(".sha1") else server.status)
            self.end_headers()
            self.wfile.write(b"not a jar")

        def log_message(self, *arguments):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.status = 0, 503
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    address = {"test": f"http://127.0.0.1:{server.server_port}"}
    monkeypatch.setattr("jgo.maven._core.DEFAULT_REMOTE_REPOS", address)
    thread = threading.Thread(target=server.serve_forever, args=(0.005,))
    thread.start()
    yield server
    server.shutdown()
    thread.join()
    server.server_close()


def assert_falls_back(caplog, cause):
    assert sum(map(len, open_bv(SAMPLE).rows())) == NODES
    (line,) = (message for message in caplog.messages if "built-in" in message)
    assert cause in line and "\n" not in line
    with pytest.raises(BVError, match=f"python-docs.graph.*{cause}.*reader='builtin'"):
        open_bv(SAMPLE, "java").summary()


def test_without_a_jvm(first_run, monkeypatch, caplog):
    import jpype

    def none():
        raise jpype.JVMNotFoundException

    monkeypatch.setattr(jpype, "getDefaultJVMPath", none)
    assert_falls_back(caplog, "no Java was found")


def test_without_a_compiler(libraries, first_run, monkeypatch, caplog):
    monkeypatch.setattr(shutil, "which", lambda *arguments, **options: None)
    assert_falls_back(caplog, "no javac")


def test_without_the_jars_only_the_first_run_asks_for_them(libraries, registry, caplog):
    assert_falls_back(caplog, "could not be downloaded")
    asked = registry.requests
    assert sum(map(len, open_bv(SAMPLE).rows())) == NODES
    assert registry.requests == asked == 2  # once for auto, once for the insistent reader


def test_a_jar_that_is_not_the_pinned_one_is_not_kept(registry):
    registry.status = 200
    cache = jars.cache_folder(insist=True)
    with pytest.raises(JavaUnavailable, match="WrongChecksum"):
        jars.class_path(cache, insist=True)
    assert not list(cache.rglob("*.jar"))


@pytest.mark.parametrize("jar", jars.READING, ids=lambda jar: jar.name)
def test_a_class_path_that_lacks_a_library(libraries, first_run, monkeypatch, caplog, jar):
    others = [str(path) for path in libraries if not path.name.startswith(jar.name[:4])]
    monkeypatch.setenv("REFMV_CLASSPATH", os.pathsep.join(others))
    assert_falls_back(caplog, f"lacks {jar.name}")


def test_without_a_writable_cache(libraries, first_run, tmp_path, monkeypatch, caplog):
    for library in libraries:
        (tmp_path / library.name).symlink_to(library)
    monkeypatch.setenv("REFMV_CLASSPATH", str(tmp_path / "*"))
    monkeypatch.setenv("REFMV_CACHE", f"{os.devnull}/cache")
    assert sum(map(len, open_bv(SAMPLE).rows())) == NODES
    assert "not writable" in caplog.text
    assert sum(map(len, open_bv(SAMPLE, "java").rows())) == NODES


def test_first_runs_at_once_leave_a_sound_cache(libraries, registry, tmp_path):
    for jar in jars.READING:
        group, artifact, version = jar.coordinate.split(":")
        folder = tmp_path.joinpath("maven", *group.split("."), artifact, version)
        folder.mkdir(parents=True)
        shutil.copy(next(path for path in libraries if path.name == jar.name), folder)
    cache = jars.cache_folder(insist=True)
    (cache / jars.READING[0].name).write_bytes(b"cut short")
    local_only = "import jgo.maven._core as core; core.DEFAULT_REMOTE_REPOS = {}\n"
    for process in [start(local_only + LOAD) for _ in range(3)]:
        assert finish(process)[0] == ""
    files = {path.name for path in cache.rglob("*") if path.is_file()}
    assert files == {"RecordReader.class", *(jar.name for jar in jars.READING)}
    assert sum(map(len, open_bv(SAMPLE, "java").rows())) == NODES
    assert registry.requests == 0


def test_a_graph_larger_than_the_heap_and_nothing_on_standard_output(libraries, tmp_path):
    row = encode("GAMMA", 20) + encode("ZETA", 2**20) + encode("ZETA", 2**14) * 19
    used, size = 8 * 200_000, 8 * 400_000
    with open(tmp_path / "g.graph", "wb") as file:
        file.write(pack(row * 8) * (used // 8) + b"\xff" * ((size - used) // 8))
    properties = f"nodes={size}\narcs={20 * used}\nwindowsize=0\nminintervallength=0"
    (tmp_path / "g.properties").write_text(properties)
    assert (tmp_path / "g.graph").stat().st_size > 64 << 20
    code = f"""
print(nodes("java", {str(tmp_path / "g")!r}))
import jpype
jpype.java.lang.System.out.println("from Java")
print(jpype.java.lang.Runtime.getRuntime().maxMemory() <= 64 << 20)
"""
    output, errors = finish(start(code, JAVA_TOOL_OPTIONS="-verbose:gc"))
    assert output == f"{size}\nTrue\n" and "from Java" in errors


def test_java_leaves_the_main_thread_its_stack(libraries):
    deep = "import numpy; print(numpy.linalg.solve(numpy.eye(900), numpy.ones(900)).sum())"
    assert finish(start(f"{LOAD}; {deep}", OPENBLAS_NUM_THREADS=2))[0] == "900.0\n"


def test_the_users_own_heap_and_collector_do_not_stop_the_jvm(libraries):
    assert finish(start(LOAD, _JAVA_OPTIONS="-Xms128m -XX:+UseParallelGC"))[0] == ""


def test_buffers_that_java_frees_late_do_not_abort_the_exit(libraries):
    code = """
import jpype
for _ in range(200):
    nodes("java")
jpype.java.lang.System.gc()
"""
    assert finish(start(code))[0] == ""


def test_java_can_start_before_numba_is_imported(libraries):
    code = f"""
import sys, threading
from pathlib import Path
from refmv.bvreader import java
java.start_early(Path("{SAMPLE}.graph"))
[thread] = set(threading.enumerate()) - {{threading.main_thread()}}
thread.join()
print("numba" in sys.modules, len(java._loaded))
{PRELUDE}
print(nodes("java"))
"""
    assert finish(start(code, prelude="")) == (f"False 1\n{NODES}\n", "")


def test_ctrl_c_reaches_python(libraries):
    code = """
import refmv.bvreader.graph
refmv.bvreader.graph.READ_AHEAD_BYTES = 0
nodes("java")
try:
    print("ready", flush=True)
    while True:
        nodes("java")
except KeyboardInterrupt:
    print("interrupted")
"""
    handler = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    process = start(handler + code)
    assert process.stdout.readline() == "ready\n"
    threading.Timer(0.1, process.send_signal, [signal.SIGINT]).start()
    assert finish(process)[0] == "interrupted\n"


def test_a_forked_child_works_or_gives_advice(libraries):
    code = """
import gc, signal, refmv.bvreader.graph, refmv.bvreader.records
refmv.bvreader.graph.READ_AHEAD_BYTES = 0
refmv.bvreader.records.TAPE_VALUES = 500
begun = open_bv(Path(nodes.__defaults__[0]), "java").rows()
first = next(begun)
if os.fork() == 0:
    signal.alarm(60)
    gc.collect()
    print(nodes("auto"))
    for attempt in (lambda: nodes("java"), lambda: list(begun)):
        try:
            attempt()
        except BVError as error:
            print(error)
    sys.exit()
assert os.wait()[1] == 0
print(len(first) + sum(map(len, begun)))
"""
    child, advice, begun, parent = finish(start(code))[0].splitlines()
    assert child == parent == str(NODES)
    assert "spawn" in advice and "fork" in begun


def test_a_mac_without_java(first_run, monkeypatch, caplog):
    def java_home():
        raise subprocess.CalledProcessError(1, "/usr/libexec/java_home")

    monkeypatch.setattr("jpype.getDefaultJVMPath", java_home)
    monkeypatch.setenv("JAVA_HOME", "/no/such/jdk")
    assert_falls_back(caplog, "JAVA_HOME, which is now /no/such/jdk")
