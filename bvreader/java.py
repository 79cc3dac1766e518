"""The Java reader: WebGraph's jar decodes the fields, driven by RecordReader.java."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from collections import defaultdict
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from refmv.bvreader import jars, jvm
from refmv.bvreader.errors import BVError, JavaUnavailable
from refmv.bvreader.header import Codes, Header, Kind, read_header
from refmv.bvreader.records import Bound, Buffers, Decoder, read_records
from refmv.kernels.arrays import U8
from refmv.runtime.spelling import option

SOURCE = Path(__file__).with_name("RecordReader.java")
CLASS_NAME = "it.unimi.dsi.webgraph.RecordReader"

_JAR_CODES = {
    "outdegrees": (Kind.GAMMA, Kind.DELTA),
    "references": (Kind.UNARY, Kind.GAMMA, Kind.DELTA),
    "block_count": (Kind.UNARY, Kind.GAMMA, Kind.DELTA),
    "blocks": (Kind.GAMMA, Kind.DELTA),
    "intervals": (Kind.GAMMA,),
    "residuals": (Kind.ZETA, Kind.GAMMA, Kind.DELTA, Kind.NIBBLE, Kind.GOLOMB),
}

_WARMING_CHUNKS = 12

_loaded: list[Any] = []
_spares: defaultdict[int, list[Any]] = defaultdict(list)
"""Buffers to use again, by the bits of their size. Java would be too slow to free them."""


def start_early(graph: Path) -> None:
    """If this is a BV graph, start Java and let it compile its decoder while Numba is imported.

    Whatever goes wrong is left for the real pass to report.
    """

    def warm() -> None:
        with suppress(BVError, JavaUnavailable):
            for _ in islice(read_records(header, load_decoder(header, False)), _WARMING_CHUNKS):
                pass

    if "numba" in sys.modules:
        return
    with suppress(BVError, JavaUnavailable):
        header = read_header(graph.with_suffix("") if graph.suffix == ".graph" else graph)
        if _compiled_class(jars.cache_folder(False)).is_file():  # so nothing is downloaded
            jvm.find_library()  # imports JPype, which two threads must not do at once
            threading.Thread(target=warm, name="refmv-java").start()


def load_decoder(header: Header, insist: bool) -> Decoder:
    """Raises JavaUnavailable. `insist` downloads the jars even where that is unpromising."""
    if header.little_endian:
        raise JavaUnavailable("the WebGraph jar does not read little-endian files")
    for field, code in zip(Codes._fields, header.codes, strict=True):
        if code.kind not in _JAR_CODES[field]:
            flag = f"{field.upper()}_{code.kind.name}"
            raise JavaUnavailable(f"the WebGraph jar does not read {flag}")
    return partial(_bind, record_reader(insist))


def record_reader(insist: bool = True) -> Any:
    """Our Java class, with the JVM started."""
    jvm.check_not_forked()
    with jvm.lock:
        if not _loaded:
            try:
                with jvm.visiting():
                    _loaded.append(_load(insist))
            except OSError as error:
                raise JavaUnavailable(f"{error}; point REFMV_CACHE at a usable folder") from error
        return _loaded[0]


def _load(insist: bool) -> Any:
    import jpype

    library = jvm.find_library()
    cache = jars.cache_folder(insist)
    compiled = _compiled_class(cache)
    compiler = None if compiled.is_file() else _find_compiler(library)
    class_path = jars.class_path(cache, insist)
    jvm.start(library)
    try:
        loader = jvm.class_loader([*class_path, compiled.parents[CLASS_NAME.count(".")]])
        jars.check_complete(loader)
        if compiler:
            _compile(compiler, class_path, compiled, cache)
        reader = jpype.JClass(CLASS_NAME, loader=loader)
        reader.probe()
    except (jpype.JException, TypeError) as error:
        compiled.unlink(missing_ok=True)  # in case it is the damaged part
        raise JavaUnavailable(
            f"WebGraph does not load ({error}); mend REFMV_CLASSPATH, or delete {cache}"
        ) from error
    return reader


def _compiled_class(cache: Path) -> Path:
    classes = cache / f"classes-{hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:16]}"
    return classes / f"{CLASS_NAME.replace('.', '/')}.class"


def _find_compiler(library: Path) -> str:
    own = os.pathsep.join(str(folder / "bin") for folder in library.resolve().parents[:3])
    compiler = shutil.which("javac", path=own) or shutil.which("javac")
    if compiler is None:
        raise JavaUnavailable("this Java has no javac; install a JDK to use the WebGraph jar")
    return compiler


def _compile(compiler: str, class_path: list[Path], target: Path, cache: Path) -> None:
    """Builds aside and renames, so that no concurrent run sees half a class."""
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        options = ["--release", "11", "-proc:none", "-implicit:none", "-d", scratch]
        libraries = ["-cp", os.pathsep.join(map(str, class_path))]
        result = subprocess.run(
            [compiler, *options, *libraries, SOURCE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if result.returncode:
            cause = next((line for line in result.stderr.splitlines() if "error" in line), "")
            raise JavaUnavailable(f"javac failed ({cause}); use a JDK 11+ and WebGraph 3.6")
        target.parent.mkdir(parents=True, exist_ok=True)
        next(Path(scratch).rglob(target.name)).replace(target)


def _bind(reader_class: Any, header: Header, values: int) -> Bound:
    """The buffers are Java's, since a Java thread that freed Python's could abort the exit."""
    shared = []

    def zeros(size: int) -> U8:
        spares = _spares[(size - 1).bit_length()]
        try:
            spare = spares.pop()
        except IndexError:
            with jvm.visiting():
                buffer = reader_class.allocate(min(1 << (size - 1).bit_length(), 2**31 - 1))
                spare = buffer, memoryview(buffer)
        whole = np.frombuffer(spare[1], np.uint8, size)
        weakref.finalize(whole, spares.append, spare)
        shared.append(spare[0])
        whole.fill(0)
        return whole

    def check_process() -> None:
        try:
            jvm.check_not_forked()
        except JavaUnavailable as reason:
            raise BVError(f"Cannot go on reading {header.graph}: {reason}.") from reason

    check_process()
    if 4 * values >= 2**31:
        raise BVError(
            f"{header.graph} has a row too long for Java. Use {option('reader', 'builtin')}."
        )
    buffers = Buffers.of(header, values, zeros)
    codes = header.codes
    fields = (codes.outdegrees, codes.references, codes.block_count, codes.blocks, codes.residuals)
    settings = [header.nodes, header.window, header.min_interval, codes.residuals.parameter]
    settings += [int(code.kind) for code in fields]
    settings += [len(buffers.tape), len(buffers.degrees)]

    def decode() -> int:
        check_process()
        with jvm.visiting():
            return int(reader_class.decode(settings, *shared))

    return buffers, decode
