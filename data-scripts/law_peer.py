"""Commands for two peers in benchmarks: LAW's parallel PageRank and WebGraph's compressor.

Each runs in a Java process of its own. REFMV_CLASSPATH, if set, must hold every jar named here.
"""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

from tile_graph import WRITING

from refmv.bvreader import jars
from refmv.bvreader.errors import JavaUnavailable

BV_GRAPH = "it.unimi.dsi.webgraph.BVGraph"
PAGERANK = "it.unimi.dsi.law.rank.PageRankParallelGaussSeidel"

# Only what these two classes load: LAW's own list also has a web server and Wikipedia parsers.
RANKING = (
    jars.Jar(
        "it.unimi.dsi:law:2.7.2",
        646_079,
        "7d22e6e8b24cfe7b352e97ab946524f64adf5eb190fc2bc1c529511ab93711f0",
        "it/unimi/dsi/law/rank/PageRankParallelGaussSeidel.class",
    ),
    jars.Jar(
        "it.unimi.dsi:sux4j:5.4.1",
        480_589,
        "f723ed570899e3fce17b1423ff2b56b72cb56f4202573f596ae7109c036f9a00",
        "it/unimi/dsi/sux4j/util/EliasFanoMonotoneLongBigList.class",
    ),
    jars.Jar(
        "org.apache.commons:commons-configuration2:2.12.0",
        673_926,
        "8834b3a04f303069dc66ccbf157e1fc337aa9169bb44dbf4eb4cbb6854ecfdbf",
        "org/apache/commons/configuration2/PropertiesConfiguration.class",
    ),
    jars.Jar(
        "org.apache.commons:commons-lang3:3.18.0",
        702_952,
        "4eeeae8d20c078abb64b015ec158add383ac581571cddc45c68f0c9ae0230720",
        "org/apache/commons/lang3/StringUtils.class",
    ),
    jars.Jar(
        "org.apache.commons:commons-math3:3.6.1",
        2_213_560,
        "1e56d7b058d28b65abd256b8458e3885b674c1d588fa43cd7d1cbb9c7ef2b308",
        "org/apache/commons/math3/random/RandomGenerator.class",
    ),
    jars.Jar(
        "org.apache.commons:commons-text:1.13.1",
        259_067,
        "76434bd2dd778ab140d84b3c6ffa40c40fe6219909f5ed1d8b8977c5ae8e50c8",
        "org/apache/commons/text/StringEscapeUtils.class",
    ),
    jars.Jar(
        "commons-logging:commons-logging:1.3.5",
        73_737,
        "6d7a744e4027649fbb50895df9497d109f98c766a637062fe8d2eabbb3140ba4",
        "org/apache/commons/logging/Log.class",
    ),
)

_OPTIONS = (
    "-XX:+UseParallelGC",  # the collector for throughput
    "-XX:MaxRAMPercentage=75",  # the default quarter would stop --expand early
    "-Dslf4j.provider=org.slf4j.helpers.NOP_FallbackServiceProvider",
    "-Dslf4j.internal.verbosity=ERROR",
)


@cache
def classpath() -> str:
    """Downloads the jars on first use. Raises JavaUnavailable."""
    folder = jars.cache_folder(insist=True)
    # A folder apart, so that a failed download here does not turn the auto reader from Java.
    (folder / "law").mkdir(exist_ok=True)
    paths = jars.class_path(folder, insist=True, wanted=WRITING)
    paths += jars.class_path(folder / "law", insist=True, wanted=RANKING)
    return os.pathsep.join(dict.fromkeys(map(str, paths)))


def prepare(basename: str | Path) -> None:
    """Writes the .offsets and .obl files beside the graph, replacing any that are there."""
    build = _java(BV_GRAPH, "--offsets", "--list", basename)
    subprocess.run(build, stdin=subprocess.DEVNULL, check=True)


def command(
    basename: str | Path, out: str | Path, tol: float, threads: int, expand: bool
) -> list[str]:
    """Ranks a prepared transpose into OUT.ranks (big-endian doubles) and OUT.properties.

    LAW holds `tol` against its bound on the L1 error, which is 0.85 / 0.15 times the L1 change
    of the last sweep. `expand` decompresses the graph into memory first.
    """
    _check_apart(basename, out)
    options = ["--alpha", "0.85", "--threshold", str(tol), "--threads", str(threads)]
    return _java(PAGERANK, *options, *(["--expand"] if expand else []), basename, out)


def recompress_command(basename: str | Path, out: str | Path, threads: int) -> list[str]:
    """Compresses a prepared graph again, with WebGraph's default parameters."""
    _check_apart(basename, out)
    return _java(BV_GRAPH, "--threads", str(threads), basename, out)


def _check_apart(basename: str | Path, out: str | Path) -> None:
    if Path(out).resolve() == Path(basename).resolve():
        raise ValueError(f"the output would overwrite {basename}.properties; choose another name")


def _java(main_class: str, *arguments: str | Path) -> list[str]:
    java = shutil.which("java")
    if java is None:
        raise JavaUnavailable("no java is on the PATH; install a JDK")
    return [java, *_OPTIONS, "-cp", classpath(), main_class, *map(str, arguments)]
