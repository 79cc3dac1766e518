"""The process's one JVM: started on demand, kept small, and left behind by a fork."""

import gc
import os
import re
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from refmv.bvreader.errors import JavaUnavailable

_OPTIONS = (
    "-Xrs",  # signals stay Python's
    "-XX:CompressedClassSpaceSize=64m",
    "-XX:ReservedCodeCacheSize=32m",
    "-XX:MaxDirectMemorySize=64g",  # by default it is that of the small heap
    "-XX:FreqInlineSize=60",  # the decoder is then compiled in half the time, and is no slower
    "-XX:-UsePerfData",
    "-XX:+DisplayVMOutputToStderr",
    "-Xlog:disable",
    "--enable-native-access=ALL-UNNAMED",
    "-Dslf4j.provider=org.slf4j.helpers.NOP_FallbackServiceProvider",
    "-Dslf4j.internal.verbosity=ERROR",
)
_ADDRESS_SPACE = 2 << 30
_MOST_STACK = 64 << 20

lock = threading.Lock()
_forked = False


def check_not_forked() -> None:
    if _forked:
        raise JavaUnavailable(
            "Java does not survive a fork; start worker processes with the 'spawn' method"
        )


def find_library() -> Path:
    import jpype

    try:
        return Path(jpype.getDefaultJVMPath())
    except (ValueError, OSError, subprocess.SubprocessError) as error:  # a Mac asks java_home
        home = os.environ.get("JAVA_HOME")
        state = f"which is now {home}" if home else "which is not set"
        raise JavaUnavailable(
            f"no Java was found; install a JDK, or name one in JAVA_HOME, {state}"
        ) from error


def start(library: Path) -> None:
    """A JVM that the caller's program has started already is used as it is."""
    import jpype

    if jpype.isJVMStarted():
        return
    _check_address_space()
    callbacks = gc.callbacks[:]
    try:
        jpype.startJVM(
            *_options(), jvmpath=library, classpath=[], ignoreUnrecognized=True, interrupt=False
        )
    except (OSError, RuntimeError) as error:
        raise JavaUnavailable(f"Java does not start ({error}); install a JDK 11+") from error
    # JPype would run Java's collector from Python's, which is slow, and hangs in a forked child.
    gc.callbacks[:] = callbacks
    system = jpype.JClass("java.lang.System")
    system.setOut(system.err)


@contextmanager
def visiting() -> Iterator[None]:
    """Around calls to Java. The JVM would wait at exit for other threads that stay attached."""
    import jpype

    try:
        yield
    finally:
        if threading.current_thread() is not threading.main_thread() and jpype.isJVMStarted():
            jpype.JClass("java.lang.Thread").detach()


def _options() -> list[str]:
    """A second collector, or heap sizes at odds with the user's, would end the whole process."""
    preset = os.environ.get("JAVA_TOOL_OPTIONS", "") + os.environ.get("_JAVA_OPTIONS", "")
    options = list(_OPTIONS)
    if not re.search(r"Use\w+GC", preset):
        options.append("-XX:+UseSerialGC")
    if not re.search(r"-Xm[nsx]|HeapSize", preset):
        options += ["-Xms8m", "-Xmx64m"]
    if sys.platform == "linux":
        import resource

        # Java cuts the main thread's stack to this size, and its usual 1 MB crashes NumPy's LAPACK.
        stack = resource.getrlimit(resource.RLIMIT_STACK)[0]
        options.append(f"-Xss{max(stack, 1 << 20) if 0 < stack < _MOST_STACK else _MOST_STACK}")
    return options


def class_loader(class_path: Iterable[Path]) -> Any:
    """A loader of our own, so that nothing else on the JVM's class path interferes."""
    import jpype

    url = jpype.JClass("java.net.URL")
    urls = [url(path.absolute().as_uri() + ("" if path.is_file() else "/")) for path in class_path]
    parent = jpype.JClass("java.lang.ClassLoader").getPlatformClassLoader()
    return jpype.JClass("java.net.URLClassLoader")(jpype.JArray(url)(urls), parent)


def _check_address_space() -> None:
    """A JVM that cannot reserve its memory ends the whole process instead of raising."""
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            import psutil

            if limit - psutil.Process().memory_info().vms < _ADDRESS_SPACE:
                raise JavaUnavailable("the limit on virtual memory is too low for Java; raise it")


def _after_fork() -> None:
    global _forked
    _forked = lock.locked()  # another thread was starting Java
    if "jpype" in sys.modules and sys.modules["jpype"].isJVMStarted():
        import jpype.config

        _forked, jpype.config.onexit = True, False


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_after_fork)
