"""What holds for the arguments of every command."""

import os
import sys
from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperOption

from refmv.cli.session import early_warnings


class Command(TyperCommand):
    """Warns of an option that takes one value and was given several."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args([*args])[2]
        single = Counter(
            max(option.opts, key=len)
            for option in given
            if isinstance(option, TyperOption) and not (option.multiple or option.is_flag)
        )
        early_warnings[:] = [
            f"{name} takes one value but was given {count} times; only the last counts"
            for name, count in single.items()
            if count > 1
        ]
        return super().parse_args(ctx, args)


def read_arguments_as_utf8() -> None:
    """Under the C locale, restart in Python's UTF-8 mode, which decodes names and paths alike."""
    if sys.getfilesystemencoding() == "ascii" and not all(map(str.isascii, sys.argv[1:])):
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
