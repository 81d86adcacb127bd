"""The command line: a thin shell over the library."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._errors import CoalgraphError, message_of
from .arguments import build_parser
from .spelling import spelled


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    options = build_parser(only=words[0] if words else "").parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal can show any name.
    try:
        from .report import Report  # Imported late, so that --help answers at once.

        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            report = Report(options)
            options.run(options, report)
            report.finish()
        sys.stdout.flush()
    except CoalgraphError as error:
        return _fail(spelled(message_of(error), options.parser))
    except BrokenPipeError:  # The reader has seen enough; spare it a second error at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("Out of memory. Use fewer members or a shorter time, or --resample.")
    except KeyboardInterrupt:
        return _fail("Interrupted.", status=130)
    return 0


def _fail(message: str, status: int = 1) -> int:
    print(f"coalgraph: error: {message}", file=sys.stderr)
    return status


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"coalgraph: warning: {message}", file=sys.stderr)
