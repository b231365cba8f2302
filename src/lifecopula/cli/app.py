"""The command group, and how errors reach the user."""

from __future__ import annotations

import io
import re
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from .. import __version__
from ..support.errors import InputError, ModelWarning
from .compare import compare
from .experience import experience
from .fit import fit
from .listings import copulas, tables
from .portfolio import portfolio

_ARGUMENT = re.compile(
    r"(?<![\w:])((?:table_)?(?:columns?|sheet|decimal|encoding|where)|kind|unit|year|gaps|duplicates|errors|"
    r"start|end|unreported|"
    r"sex|sexes|ages?|cause|anchor|law|tie_days|lapse_until|defaults|codes|"
    r"valuation_date|valuation_interest)=(?!')"
    r"""(?:"([^"]*)"|\{'(.*?)': (?:'(.*?)'|None)\}|([\d.]*\d))?"""
)


@click.group(
    commands=[compare, fit, experience, portfolio, tables, copulas],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="lifecopula")
def app() -> None:
    """Insurance and annuities on several lives whose deaths are related.

    \b
    Examples:
      lifecopula compare --ages 28 27 --copula clayton:28 --copula gumbel:17
      lifecopula fit couples.csv --output model.json
      lifecopula portfolio book.xlsx --model model.json --output valued.xlsx
    """


def _as_flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _as_option(found: re.Match[str]) -> str:
    name, word, header, meaning, number = found.groups()
    value = word or number or "" if header is None else f'"{header}={meaning or ""}"'
    return f"{_as_flag(name)} {value}".rstrip()


def _say(kind: str, message: object) -> None:
    """One line on stderr, with the library's arguments named as options."""
    text = re.sub(r"codes=\{'(.+?)': \{'(.*?)': '(.*?)'\}\}", r'--codes "\1:\2=\3"', str(message))
    text = re.sub(r"defaults=\{'(\w+)': '?([\w.-]+)'?\}", r"--defaults \1=\2", text)
    text = _ARGUMENT.sub(_as_option, text)
    text = re.sub(r'--sexes\["(\w+)", "(\w+)"\]', r"--sexes \1,\2", text)
    text = re.sub(r"\b(keep_tables|all_died|multiples)=True", lambda x: _as_flag(x[1]), text)
    text = text.replace("young.joined(old, age)", "--table YOUNG+OLD@AGE")
    text = text.replace("to tables=,", "with --named-table,")
    text = text.replace("dayfirst=True", "--dayfirst").replace("dayfirst=False", "--monthfirst")
    click.echo(f"{kind}: {text}", err=True)


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Bad input ends it with a message and status 2, never a traceback."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _interrupt)  # so that a draft file is removed
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows pipe may lack a table's letters
    said = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say("warning", message)

    words = list(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = show
        try:
            app.main(words or ["--help"], "lifecopula", standalone_mode=False)
        except click.ClickException as error:
            _say("error", error.format_message())
            sys.exit(2)
        except (InputError, ImportError) as error:
            _say("error", error)
            sys.exit(2)
        except OSError as error:  # the output goes to a full disk, say
            _say("error", f"the result cannot be printed: {error.strerror or error}")
            # Otherwise Python fails again when it flushes the output on exit.
            sys.stdout = io.StringIO()
            sys.exit(2)
        except click.Abort:
            _say("error", "interrupted")
            sys.exit(130)
