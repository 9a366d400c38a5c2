"""The `fartail` command."""

import errno
import io
import sys
import warnings
from typing import Any

import click

from fartail._base.issues import TailWarning
from fartail._base.labels import printable
from fartail._cli.annual import annual
from fartail._cli.backtest import backtest
from fartail._cli.book import contributions, forecast
from fartail._cli.catalogue import measures
from fartail._cli.estimate import estimate
from fartail._cli.regress import regress
from fartail._cli.report import report
from fartail._cli.return_levels import return_levels
from fartail._cli.wording import in_flags
from fartail._core import __version__


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        # A terminal that cannot show γ, or a column's name, is no reason to fail.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        # On Windows click would expand --column '*' to the names of files.
        kwargs["windows_expand_args"] = False
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                # Results list their warnings, and the commands print each one once.
                warnings.simplefilter("ignore", TailWarning)
                return super().invoke(ctx)
        except (ValueError, TypeError, ImportError, TailWarning) as error:
            raise _BadInput(in_flags(str(error))) from None
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            place = f"{printable(str(error.filename))}: " if error.filename else ""
            raise _BadInput(f"{place}{error.strerror or error}") from None
        except MemoryError:
            raise _BadInput(
                "Out of memory. Choose fewer columns, or save the data as Parquet, "
                "which estimate reads in batches."
            ) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fartail")
def main() -> None:
    """How bad a loss can get, beyond the largest one seen, and how sure that is.

    Start with: fartail estimate claims.csv
    """


main.add_command(estimate)
main.add_command(annual)
main.add_command(regress)
main.add_command(return_levels)
main.add_command(forecast)
main.add_command(contributions)
main.add_command(backtest)
main.add_command(report)
main.add_command(measures)
