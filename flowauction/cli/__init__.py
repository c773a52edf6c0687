"""The command line: parse, call, print.

Commands import the rest of the package only when they run, so that `--help` is quick.
"""

import functools
import gc
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from flowauction.base.errors import InputError, SolverError
from flowauction.base.version import VERSION
from flowauction.cli import clearing, inputs, planning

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


def _guarded(command: Callable[..., bool]) -> Callable[..., None]:
    """A command returns whether its checks passed."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        from flowauction.cli.terminal import warn

        try:
            passed = command(**arguments)
        except (InputError, SolverError) as error:
            warn(str(error))
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            warn("Stopped.")
            raise typer.Exit(130) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            warn(f"{error.filename or 'A file'}: {error.strerror or error}. Check the path.")
            raise typer.Exit(2) from None
        raise typer.Exit(0 if passed else 1)

    return guarded


for _command in (
    inputs.init,
    inputs.validate,
    clearing.run,
    clearing.compare,
    clearing.explain,
    clearing.report,
    clearing.audit,
    planning.simulate,
    planning.sweep,
    inputs.network,
    inputs.check,
):
    app.command()(_guarded(_command))


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    # The libraries make a million lasting objects as they load; sweeping those is wasted time.
    gc.set_threshold(100_000)
    try:
        app(prog_name="flowauction")
    finally:
        gc.freeze()
