"""The command line: parse, call, print.

A command's docstring is its help text, and it returns whether its checks passed. Commands import
the rest of the package only when they run, so that `--help` is quick.
"""

import functools
import gc
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from flowauction.base.errors import InputError, SolverError
from flowauction.base.version import VERSION
from flowauction.cli import clearing, exit_status, inputs, offering, planning, verifying

_ALLOCATIONS_PER_COLLECTION = 100_000
"""The libraries make a million lasting objects as they load, and sweeping those is wasted time."""

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"flowauction {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Auctions for gas pipeline capacity.

    Exit status: 0 done, 1 a check failed, 2 bad input.
    """


def _with_exit_status(command: Callable[..., bool]) -> Callable[..., None]:
    """The command, made to end with an exit status, and with a message instead of a traceback."""

    @functools.wraps(command)
    def run_and_exit(**arguments: Any) -> None:
        from flowauction.cli.terminal import warn

        try:
            passed = command(**arguments)
        except InputError as error:
            warn(str(error))
            raise typer.Exit(exit_status.BAD_INPUT) from None
        except SolverError as error:
            warn(str(error))
            raise typer.Exit(exit_status.CHECK_FAILED) from None
        except KeyboardInterrupt:
            warn("Stopped.")
            raise typer.Exit(exit_status.INTERRUPTED) from None
        except BrokenPipeError:
            raise  # Typer ends quietly when a reader such as `head` has had enough.
        except OSError as error:
            warn(f"{error.filename or 'A file'}: {error.strerror or error}. Check the path.")
            raise typer.Exit(exit_status.BAD_INPUT) from None
        raise typer.Exit(exit_status.DONE if passed else exit_status.CHECK_FAILED)

    return run_and_exit


for _command in (
    inputs.init,
    inputs.validate,
    offering.offer,
    clearing.run,
    clearing.compare,
    clearing.explain,
    clearing.report,
    verifying.verify,
    clearing.audit,
    planning.simulate,
    planning.sweep,
    inputs.network,
    inputs.check,
):
    app.command()(_with_exit_status(_command))


def main() -> None:
    """Run the command that the program's arguments name, and exit with its status."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    try:
        app(prog_name="flowauction")
    finally:
        gc.freeze()  # Spares Python a last sweep as it exits.
