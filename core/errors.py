class RefmvError(Exception):
    """The base of every error about input. Its message names the cause and the remedy."""

    __module__ = "refmv"


class OptionError(RefmvError, ValueError):
    """An option or argument that is wrong whatever the files hold."""
