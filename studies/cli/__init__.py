"""The `hemiopt` command. Each subcommand imports what it needs when it runs, so that help is instant."""

import errno
import io
import logging
import os
import signal
import sys
from typing import Any, NoReturn

import click

from studies.cli import one_array as arrays
from studies.cli import pictures, runs, starting
from studies.cli.streams import Messages, Terminated, say


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        from objectives.messages import naming_flags

        options = [option for command in self.commands.values() for option in command.params]
        flags = {str(option.name): option.opts[-1] for option in options if isinstance(option, click.Option)}
        with naming_flags(flags):
            return super().invoke(ctx)


@click.group(cls=_InOrder, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="hemiopt", prog_name="hemiopt")
def hemiopt() -> None:
    """Find the shape of a conformal array that scans a sector with high and even directivity.

    To start, try `hemiopt run ogive`.
    """


for _module in (runs, starting, arrays, pictures):
    for _command in _module.COMMANDS:
        hemiopt.add_command(_command)


def _terminate(number: int, frame: object) -> NoReturn:
    raise Terminated


def main() -> NoReturn:
    """Exit with 0, 2 for bad input, 1 for a fault outside the input, or 128 + the signal that stopped it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("hemiopt")
    logger.setLevel(logging.INFO)
    logger.handlers, logger.propagate = [Messages()], False
    signal.signal(signal.SIGTERM, _terminate)
    try:
        with hemiopt.make_context("hemiopt", sys.argv[1:]) as context:
            hemiopt.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as done:
        sys.exit(done.exit_code)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except BrokenPipeError:  # the reader has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (Exception, KeyboardInterrupt) as error:
        sys.exit(_explain(error))
    sys.exit(0)


def _explain(error: BaseException) -> int:
    if isinstance(error, KeyboardInterrupt):
        message, status = (
            "Stopped.",
            128 + (signal.SIGTERM if isinstance(error, Terminated) else signal.SIGINT),
        )
    elif isinstance(error, OSError):
        message = f"Error: cannot use {error.filename or 'the output'}: {error.strerror or error}."
        status = 1 if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EIO) else 2
    else:
        from objectives.messages import InputError, RunError

        if not isinstance(error, InputError | RunError):
            raise error
        message, status = f"Error: {error}", 2 if isinstance(error, InputError) else 1
    say("\n".join([message, *getattr(error, "__notes__", [])]))
    return status
