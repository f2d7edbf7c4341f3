"""Install the last commit as a user would, outside the checkout, and try the commands.

    python .ci/check_install.py [wheel] [git]

Run by hand before a release: each way builds a clean environment, which takes minutes.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CPU_TORCH = "torch==2.13.0"
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if name not in ("PYTHONPATH", "DAGSTER_HOME", "ANEMO_DATA_DIR")
}


def run(place: Path, *command: object) -> str:
    print("+", *command, flush=True)
    words = [str(part) for part in command]
    return subprocess.check_output(words, cwd=place, env=ENVIRONMENT, encoding="utf-8")


def install(place: Path, way: str) -> Path:
    venv.create(place / "env", with_pip=True)
    scripts = place / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = (scripts / "python", "-m", "pip", "--quiet", "--disable-pip-version-check")
    package: object = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        run(place, *pip, "wheel", "--no-deps", "--wheel-dir", "dist", package)
        (package,) = (place / "dist").glob("*.whl")
    run(place, *pip, "install", "--no-compile", CPU_TORCH)
    run(place, *pip, "install", "--no-compile", package)
    return scripts / "anemo"


def assets_in_ui(place: Path, anemo: Path) -> list[str]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    query = json.dumps({"query": "{ assetNodes { assetKey { path } } }"}).encode()
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/graphql", query, {"Content-Type": "application/json"}
    )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    server = subprocess.Popen([anemo, "ui", "--port", str(port)], cwd=place, env=ENVIRONMENT)
    try:
        deadline = time.monotonic() + 300
        while server.poll() is None and time.monotonic() < deadline:
            try:
                with direct.open(request, timeout=60) as answer:
                    if nodes := json.load(answer)["data"]["assetNodes"]:
                        return [node["assetKey"]["path"][0] for node in nodes]
            except OSError:
                pass
            time.sleep(1)
        return []
    finally:
        server.terminate()
        server.wait()


def check(way: str) -> None:
    with tempfile.TemporaryDirectory(prefix="anemo-install-") as scratch:
        place = Path(scratch)
        anemo = install(place, way)
        run(place, anemo, "init")
        assert "Spd80mS" in run(place, anemo, "demo")
        index = Path(run(place, anemo, "report").strip())
        assert "Spd80mS" in index.read_text(encoding="utf-8")
        assert "Spd80mS,2017-09-04" in run(place, anemo, "export", "flags")
        assert "labels" in assets_in_ui(place, anemo)
    print(f"{way}: demo, report, export and ui work.", flush=True)


if __name__ == "__main__":
    for way in sys.argv[1:] or ("wheel", "git"):
        if way not in ("wheel", "git"):
            sys.exit(__doc__)
        check(way)
