"""A process that compiles into the cache each build that it reads, and says when it is free."""

import gc
import os
import sys
from contextlib import suppress

from refmv.kernels.compiler import schedule


def main() -> None:
    gc.set_threshold(1_000_000)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from refmv.kernels.compiler.kernel import ensure_cached

    schedule.current = schedule.OwnProcess()
    schedule.current.import_compiler()
    print(flush=True)
    for build in sys.stdin:
        with suppress(Exception):  # whoever needs this build will meet the fault and report it
            ensure_cached(build.strip())
        print(flush=True)


if __name__ == "__main__":
    main()
