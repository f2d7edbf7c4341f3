"""A simulated mast with something of each kind to review, and the server to do it with."""

import signal
import subprocess
from contextlib import contextmanager

import pandas as pd

from anemo_pipeline.review.requests import Intent, Listing
from anemo_pipeline_tests.masts import anemo_command, scaled, simulate_mast
from anemo_pipeline_tests.servers import free_port

SETTINGS = 'methods = ["sector_ratio"]\nquiet_after_days = 0\n[baseline]\ndays = 10\n'
DAYS = 60


def troubled_mast():
    """Spd60mS is 4 % low from 2024-01-23. Ice stops Spd40mN on 02-24, and Spd20mN dies on 02-29."""
    mast = scaled(simulate_mast(DAYS), "Spd60mS", 0.96, 20)
    mast.loc["2024-02-23 18:00":"2024-02-24 12:00", "T2m"] -= 18
    mast.loc["2024-02-24 00:00":"2024-02-24 06:00", mast.filter(like="Spd40mN").columns] = 0.0
    mast.loc["2024-02-29":, mast.filter(like="Spd20mN").columns] = 0.0
    return mast


def ms(time):
    return pd.Timestamp(time).value // 10**6


def decided(folder, site="ridge"):
    """The review file's lines, below its header."""
    return (folder.root / "review" / f"{site}.csv").read_text("utf-8-sig").splitlines()[1:]


def listed(desk):
    return desk.state(Listing(site="ridge"))


def found(desk, kind):
    """The first in the queue."""
    return next(one for one in listed(desk)["findings"] if one["kind"] == kind)


def intent(desk, action, kind, **changed):
    return intent_on(found(desk, kind), action, **changed)


def intent_on(finding, action, **changed):
    chosen = {"site": "ridge", "sensor": finding["sensors"][0], "finding": finding}
    ends = {"start": finding["start"], "end": finding["end"]}
    return Intent.model_validate(chosen | ends | {"action": action} | changed)


@contextmanager
def reviewing(folder, *options):
    """Yields the address of `anemo review`, and stops it as Ctrl+C does."""
    port = free_port()
    command = anemo_command("review", "--data", folder.root, "--port", port, *options)
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL) as server:
        try:
            assert f":{port}" in (said := server.stderr.readline().decode()), said
            yield f"http://127.0.0.1:{port}"
        finally:
            server.send_signal(signal.SIGINT)
            complaints = server.stderr.read().decode()
    assert (server.returncode, complaints) == (0, "")
