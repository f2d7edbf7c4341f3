import os
import signal
import socket
import subprocess
import sys
from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, EXIT_COULD_NOT_RUN, DataOption, app, warn
from anemo_pipeline.errors import AnemoError

# The Dagster UI has no login, so it is never offered to the network.
_HOST = "127.0.0.1"


@app.command()
def ui(
    data: DataOption = DEFAULT_DATA,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 3000,
) -> None:
    """Serve the Dagster UI, with the daemon that runs the nightly schedule."""
    from anemo_pipeline.defs.instance import dagster_home
    from anemo_pipeline.settings import load_folder_settings
    from anemo_pipeline.store.folder import DATA_DIR_VARIABLE, DataFolder

    folder = DataFolder(data)
    folder.check_format()
    load_folder_settings(folder.settings_file)
    _check_free(port)
    home = dagster_home(folder)
    environment = os.environ | {DATA_DIR_VARIABLE: str(folder.root), "DAGSTER_HOME": str(home)}
    # The same location name as in workspace.yaml, so that both ways share the schedule's state.
    command = [sys.executable, "-m", "dagster", "dev", "-m", "anemo_pipeline.definitions"]
    warn(f"Starting the Dagster UI at http://{_HOST}:{port}. Stop it with Ctrl+C.")
    # Started in the background, this process ignores SIGINT. Dagster would inherit that, and
    # it stops itself by SIGINT.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    server = subprocess.Popen([*command, "-h", _HOST, "-p", str(port)], env=environment)
    try:
        if server.wait():
            raise typer.Exit(EXIT_COULD_NOT_RUN)
    except KeyboardInterrupt:
        # On Windows Ctrl+C has reached it too, and terminate() would orphan its children.
        if os.name != "nt":
            server.terminate()
        server.wait()


def _check_free(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise AnemoError(f"Port {port} is in use. Choose another with --port.") from error
