"""Assemble the commands, and turn errors into one sentence and an exit status."""

import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from stepsmith.cli import _commands
from stepsmith.methods import StepsmithError, VerificationError

FAILED, BAD_INPUT = 1, 2


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"stepsmith {version('stepsmith')}")
        raise typer.Exit


def _application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )

    @app.callback()
    def overview(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, help="Print the version.")
        ] = False,
    ) -> None:
        """Derive, check, store and run time-integration methods.

        The exit status is 0 for success, 1 for a failed verification or run, 2 for bad input.

        Example: stepsmith show SS6a BDF6
        """

    for module in pkgutil.iter_modules(_commands.__path__):
        app.command(module.name)(
            importlib.import_module(f"{_commands.__name__}.{module.name}").command
        )
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `stepsmith` command and return its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        status = _application()(arguments, prog_name="stepsmith", standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except VerificationError as error:
        return _complain(str(error), FAILED)
    except StepsmithError as error:
        return _complain(str(error), BAD_INPUT)
    except (typer.Abort, KeyboardInterrupt):
        return _complain("Interrupted.", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader has left
        return 0
    except OSError as error:
        return _complain(f"Cannot use {error.filename or 'a file'}: {error.strerror}.", BAD_INPUT)
    except Exception as error:
        # Usage errors: their class differs between versions of typer.
        if not hasattr(error, "format_message"):
            raise
        return _complain(error.format_message(), BAD_INPUT)


def _complain(message: str, status: int) -> int:
    print(f"stepsmith: {message}", file=sys.stderr)
    return status
