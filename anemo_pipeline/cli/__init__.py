"""The `anemo` command. Each module in `commands` adds one command and imports its work late."""

import importlib
import io
import pkgutil
import sys

from anemo_pipeline.cli import commands
from anemo_pipeline.cli.app import EXIT_COULD_NOT_RUN, app, warn
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.processes import tune_interpreter


def main() -> None:
    tune_interpreter()
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    # A Windows pipe or console may lack a letter that a sensor's name has.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(prog_name="anemo")
    except AnemoError as error:
        warn(str(error))
        sys.exit(EXIT_COULD_NOT_RUN)
    except OSError as error:
        warn(f"{error.filename or 'anemo'}: {error.strerror or error}.")
        sys.exit(EXIT_COULD_NOT_RUN)
