"""Start the real Dagster UI on loopback, and talk to it as its pages do."""

import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import httpx
import psutil

from anemo_pipeline_tests.masts import anemo_command


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what, patience_s=240):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + patience_s
    while time.monotonic() < deadline:
        if found := condition():
            return found
        time.sleep(0.5)
    raise AssertionError(f"Gave up waiting for {what}")


def graphql(url, query, **variables):
    request = {"query": query, "variables": variables}
    answer = httpx.post(f"{url}/graphql", json=request, timeout=60, trust_env=False).json()
    assert "errors" not in answer, answer
    return answer["data"]


@contextmanager
def serving(command, port, log, **options):
    """Yields the address once the assets are loaded. Nothing that it starts outlives it."""
    url = f"http://127.0.0.1:{port}"
    with log.open("wb") as output:
        server = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT, **options)

    def loaded():
        assert server.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            return graphql(url, "{ assetNodes { id } }")["assetNodes"]

    try:
        wait_for(loaded, "the Dagster UI")
        yield url
    finally:
        with suppress(psutil.NoSuchProcess):
            for process in [*server.children(recursive=True), server]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        server.wait()


def dagster_ui(folder, log):
    port = free_port()
    python, *arguments = anemo_command("ui", "--data", folder.root, "--port", port)
    # With -P, as for the installed command, Python itself imports nothing from the current folder.
    return serving([python, "-P", *arguments], port, log, cwd=log.parent)
