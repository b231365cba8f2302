"""Showing a command's options in named groups, with the everyday ones first."""

from __future__ import annotations

import click

# An option that is in none of these groups is an everyday one.
_GROUPS = {
    "Repeating and handing on": "basis save-basis sensitivities report title author currency",
    "Further terms of the contract": "premium-term defer survivor-share reduces-on certain growth "
    "revaluation due loan-rate cause lapse lapse-until surrender",
    "How the records were made": "start end all-died unreported tie-days",
    "Dates and assumptions of the book": "valuation-date valuation-interest sexes defaults",
    "More on interest": "extrapolate",
    "More on dependence": "on anchor shock shock-on half-life bereavement-ages survivor-table "
    "same-tau covariate",
    "More on mortality": "fractional mortality-multiple multiples scale base-year issue-year "
    "named-table",
    "Reading a file": "codes dayfirst sheet decimal encoding columns where",
    "Reading a table": "column sex age kind unit year years gaps duplicates table-sheet "
    "table-decimal table-encoding table-columns table-where",
    "Running": "errors workers",
}
_EVERYDAY = "Options"


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        group_of = {f"--{name}": group for group in _GROUPS for name in _GROUPS[group].split()}
        lines: dict[str, list[tuple[str, str]]] = {group: [] for group in (_EVERYDAY, *_GROUPS)}
        for option in self.get_params(ctx):
            if line := option.get_help_record(ctx):
                lines[group_of.get(option.opts[0], _EVERYDAY)].append(line)
        for group, own in lines.items():
            if own:
                with formatter.section(group):
                    formatter.write_dl(own)
