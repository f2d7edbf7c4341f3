import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, DataOption, app, warn
from anemo_pipeline.errors import AnemoError

# The page has no login, so it is never offered to the network.
_HOST = "127.0.0.1"


@app.command()
def review(
    data: DataOption = DEFAULT_DATA,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 3001,
    run: Annotated[bool, typer.Option(help="Apply each decision with `anemo run`.")] = True,
    browser: Annotated[bool, typer.Option(help="From a terminal, open the page.")] = True,
) -> None:
    """Look at the findings in a browser, confirm or dismiss them, and exclude rows."""
    from anemo_pipeline.review.server import build_app, serve
    from anemo_pipeline.store.folder import DataFolder

    page = build_app(DataFolder(data), run)
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise AnemoError(f"Port {port} is in use. Choose another with --port.") from error
    address = f"http://{_HOST}:{port}"
    warn(f"The review page is {address}. Ctrl+C stops it, once your decisions are applied.")
    if browser and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    with listener, suppress(KeyboardInterrupt):
        serve(page, listener)
