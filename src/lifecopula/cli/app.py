"""The command group, and how errors reach the user."""

from __future__ import annotations

import io
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from .. import __version__
from ..support.advice import worded_by
from ..support.errors import InputError, ModelWarning
from .compare import compare
from .experience import experience
from .fit import fit
from .listings import copulas, tables
from .portfolio import portfolio
from .reserves import reserves
from .wording import as_option


@click.group(
    commands=[compare, reserves, fit, experience, portfolio, tables, copulas],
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


def _say(kind: str, message: object) -> None:
    click.echo(f"{kind}: {message}", err=True)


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
    with warnings.catch_warnings(), worded_by(as_option):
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
