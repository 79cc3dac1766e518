"""What holds for the arguments and the help of every command."""

import os
import re
import sys
from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperGroup, TyperOption

from refmv.cli.options import SHARED_PANELS
from refmv.cli.session import session
from refmv.runtime.progress import warn


def _write_help(command: Any, ctx: Any, formatter: Any) -> None:
    """Typer's own names the type of every option, and leaves little room for its meaning."""
    panels: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Commands": []}
    for name, inner in getattr(command, "commands", {}).items():
        panels["Commands"].append((name, inner.help.partition(".")[0] + "."))
    for given in command.get_params(ctx):
        is_option = isinstance(given, TyperOption)
        panel = given.rich_help_panel or ("Options" if is_option else "Arguments")
        row = _option_row(given, ctx) if is_option else (given.metavar, given.help)
        panels.setdefault(panel, []).append(row)
    usage = re.sub("[{}]", "", " ".join(command.collect_usage_pieces(ctx)))
    formatter.write_usage(ctx.command_path, usage)
    command.format_help_text(ctx, formatter)
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(command.epilog)
    for panel in (*(name for name in panels if name not in SHARED_PANELS), *SHARED_PANELS):
        if panels.get(panel):
            with formatter.section(panel):
                formatter.write_dl(panels[panel], col_max=24)


def _option_row(option: Any, ctx: Any) -> tuple[str, str]:
    names, text = ", ".join([*sorted(option.opts, key=len), *option.secondary_opts]), option.help
    if option.is_flag:
        return names, text
    if choices := [item.value for item in option.shell_complete(ctx, "") if item.value]:
        text += f" One of {', '.join(choices)}."
    text += f" Default: {option.default}." if isinstance(option.default, str | float | int) else ""
    return f"{names} {option.metavar or option.opts[0].lstrip('-').upper()}", text


class Commands(TyperGroup):
    format_help = _write_help


class Command(TyperCommand):
    format_help = _write_help

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["counts"] = Counter(self.make_parser(ctx).parse_args([*args])[2])
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with session(*(ctx.params.get(name) for name in ("quiet", "verbose", "mpi"))):
            for given, count in ctx.meta["counts"].items():
                if (
                    count > 1
                    and isinstance(given, TyperOption)
                    and not (given.multiple or given.is_flag)
                ):
                    name = max(given.opts, key=len)
                    warn(
                        f"{name} takes one value but was given {count} times; only the last counts"
                    )
            return super().invoke(ctx)


def read_arguments_as_utf8() -> None:
    """Under the C locale, restart in Python's UTF-8 mode, which decodes names and paths alike."""
    if sys.getfilesystemencoding() == "ascii" and not all(map(str.isascii, sys.argv[1:])):
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
