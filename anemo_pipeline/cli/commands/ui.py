import os
import signal
import socket
from pathlib import Path
from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, DataOption, app, warn
from anemo_pipeline.errors import AnemoError

# The Dagster UI has no login, so it is never offered to the network.
_HOST = "127.0.0.1"


@app.command()
def ui(
    data: DataOption = DEFAULT_DATA,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 3000,
) -> None:
    """Serve the Dagster UI, with the daemon that runs the nightly schedule."""
    from anemo_pipeline.defs.events import serve
    from anemo_pipeline.defs.instance import dagster_home
    from anemo_pipeline.settings import load_folder_settings
    from anemo_pipeline.store.folder import DATA_DIR_VARIABLE, DataFolder

    folder = DataFolder(data)
    folder.check_format()
    load_folder_settings(folder.settings_file)
    _check_free(port)
    home = dagster_home(folder)
    os.environ.update({DATA_DIR_VARIABLE: str(folder.root), "DAGSTER_HOME": str(home)})
    package_parent = Path(__file__).resolve().parents[3]
    # Dagster imports modules and reads .env from the current folder, so it gets an empty one.
    (home / "anemo-ui").mkdir(exist_ok=True)
    os.chdir(home / "anemo-ui")
    warn(f"Starting the Dagster UI at http://{_HOST}:{port}. Stop it with Ctrl+C.")
    # Started in the background, this process ignores SIGINT. Dagster's would inherit that, and
    # they stop themselves by SIGINT.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    serve(_HOST, port, str(package_parent))


def _check_free(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise AnemoError(f"Port {port} is in use. Choose another with --port.") from error
