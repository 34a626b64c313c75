"""The `srde` command, which drives an `Experiment` from a shell or from any other language."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from srde_asktell.cli.arguments import parse_arguments
from srde_asktell.cli.output import as_warnings

_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default the program's own, and return its exit status."""
    try:
        with as_warnings():
            options = parse_arguments(sys.argv[1:] if arguments is None else arguments)
            status: int | None = options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (ValueError, TypeError, OSError, RuntimeError, ImportError) as error:
        print(f"srde: error: {' '.join(_explain(error).split())}", file=sys.stderr)
        return _BAD_INPUT
    return status or 0


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
