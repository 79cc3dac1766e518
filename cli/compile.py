from refmv.cli.options import Quiet
from refmv.cli.session import session


def compile(quiet: Quiet = False) -> None:
    """Compile the kernels now, so that later runs need not. For images and clusters."""
    with session(quiet):
        from refmv.api.rehearsal import rehearse

        rehearse()
