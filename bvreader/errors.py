from refmv.runtime.errors import RefmvError


class BVError(RefmvError):
    """A BV graph cannot be read. The message names the file, the cause and the remedy."""


class JavaUnavailable(Exception):
    """The jar cannot serve here. The message is one line, with the cause and the remedy."""
