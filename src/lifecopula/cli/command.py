"""What every command does around its own work."""

from __future__ import annotations

from typing import Any

import click
from click.core import ParameterSource

from ..io.outputs import all_or_none, refuse_overwriting, require_folder, require_replaceable
from ..support.errors import recorded_warnings, warn
from .basis_file import BASIS_OPTIONS, keep_other_names, save_basis
from .files import files_named
from .help import GroupedCommand
from .output import figure_ending


class Command(GroupedCommand):
    """It takes a basis file, checks its outputs before it does any work, and writes all or none."""

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        for option in self.params:
            # Whatever flag a basis file sets can be turned off by typing.
            if isinstance(option, click.Option) and option.is_flag and not option.secondary_opts:
                option.secondary_opts = [f"--no-{option.opts[0][2:]}"]
        self.params += BASIS_OPTIONS

    def invoke(self, ctx: click.Context) -> None:
        keep_other_names(ctx)
        outputs = files_named(ctx, is_output=True)
        refuse_overwriting(outputs, files_named(ctx, is_output=False))
        for path in outputs:
            require_folder(path)
            require_replaceable(path)
        if picture := ctx.params.get("picture"):
            figure_ending(picture)
        own = {name: x for name, x in ctx.params.items() if name not in ("basis", "save_basis")}
        assert self.callback is not None
        not_printed = None
        with all_or_none() as drafts, recorded_warnings() as ctx.obj:  # a report lists them
            _warn_of_idle_cover(ctx)
            if ctx.params["save_basis"]:
                save_basis(ctx, ctx.params["save_basis"])
            try:
                self.callback(**own)
            # A command prints last, so its files are whole even if a pipe such as `| head` closes.
            except OSError as error:
                if len(drafts) < len(outputs):
                    raise
                not_printed = error
        if not_printed:
            raise not_printed


def _warn_of_idle_cover(ctx: click.Context) -> None:
    """A basis file may keep a title for the runs that write a report, so only typing warns."""
    is_workbook = ctx.command.name == "portfolio" and str(ctx.params["target"]).lower().endswith(
        ".xlsx"
    )
    for name in () if ctx.params.get("report") or is_workbook else ("title", "author", "currency"):
        if ctx.get_parameter_source(name) == ParameterSource.COMMANDLINE:
            warn(f"--{name} has no effect: add --report FILE.html")
