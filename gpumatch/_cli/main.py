"""The entry point: turns every way of failing into one line and an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence

FAILED, MISTAKE, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        try:
            return _run(arguments)
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return CLOSED_PIPE
    except OSError as error:
        return _fail(
            f"{error.filename or 'output'}: {error.strerror or error}",
            MISTAKE if error.filename else FAILED,
        )
    except KeyboardInterrupt:
        say("interrupted")
        os._exit(INTERRUPTED)  # a worker may still be inside the compiler


def _run(arguments: Sequence[str] | None) -> int:
    from .. import GpuUnavailableError, VerificationError
    from .._jit.compiler import JitDisabledError
    from .compiling import announce_compilation
    from .parser import parse

    options = parse(arguments)
    if hasattr(sys.stdout, "reconfigure"):  # a column's name need not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), announce_compilation(say):
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            options.command(options)
    except VerificationError as error:
        return _fail(f"the result does not hold: {error}", FAILED)
    except (MemoryError, GpuUnavailableError, ImportError, JitDisabledError) as error:
        return _fail(str(error) or "out of memory", FAILED)
    except ValueError as error:
        return _fail(str(error), MISTAKE)
    return 0


def say(text: str) -> None:
    line = " ".join(text.splitlines()).encode(errors="backslashreplace").decode()
    print("gpumatch:", line, file=sys.stderr, flush=True)


def _fail(cause: str, status: int) -> int:
    say(f"error: {cause}")
    return status
