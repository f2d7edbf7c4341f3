"""Set up .venv with nothing but Python, then run Anemo or its checks.

python dev.py demo      any `anemo` command
python dev.py test      ruff, mypy, the import rule and the tests; arguments go to pytest
"""

import hashlib
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / "python"
TORCH = "torch==2.13.0"
OTHER_READERS = {"brightwind": "brightwind==2.7.0", "old-duckdb": "duckdb==1.1.0"}
TORCH_CPU_INDEX = "https://download.pytorch.org/whl/cpu"


def run(*command: object, quiet: bool = False) -> int:
    output = subprocess.DEVNULL if quiet else None
    return subprocess.call([str(part) for part in command], stdout=output, stderr=output)


def pip_install(*arguments: object, quiet: bool = False) -> bool:
    options = ["--quiet", "--disable-pip-version-check"]
    return run(PYTHON, "-m", "pip", "install", *options, *arguments, quiet=quiet) == 0


def install_torch() -> bool:
    """On Linux, PyPI's torch brings gigabytes of CUDA, so only the CPU build is accepted."""
    if platform.system() != "Linux":
        return pip_install(TORCH)
    cpu_build = f"{TORCH}+cpu"
    # A mirror or wheel folder that pip is set up with may have it.
    return pip_install(cpu_build, quiet=True) or pip_install(
        cpu_build, "--index-url", TORCH_CPU_INDEX
    )


def set_up(extras: str) -> None:
    declared = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed{extras}.txt"
    if stamp.is_file() and stamp.read_text() == declared:
        return
    print(f"Installing into {VENV}. This takes a few minutes, once.", file=sys.stderr)
    venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    if not (install_torch() and pip_install("--editable", f"{ROOT}{extras}")):
        sys.exit("The installation failed; pip's message is above.")
    # pip compiles what it installs, but not a package that it only points to.
    run(PYTHON, "-m", "compileall", "-q", ROOT / "anemo_pipeline")
    stamp.write_text(declared)


def install_other_readers() -> None:
    """Tests read Anemo's output with these. Each needs other libraries than Anemo does."""
    for name, requirement in OTHER_READERS.items():
        if not (VENV / name).is_dir():
            options = ["--no-compile", "--no-warn-conflicts", "--only-binary=duckdb"]
            pip_install(*options, "--target", VENV / name, requirement)


def test(pytest_arguments: list[str]) -> int:
    os.chdir(ROOT)
    # One more than there are cores, as the tests of Dagster's UI mostly wait for its daemon.
    processes = min((os.cpu_count() or 1) + 1, 4)
    checks = [
        (SCRIPTS / "ruff", "check"),
        (SCRIPTS / "ruff", "format", "--check"),
        (SCRIPTS / "mypy",),
        (SCRIPTS / "lint-imports",),
        (PYTHON, "-m", "pytest", f"--numprocesses={processes}", *pytest_arguments),
    ]
    failed = [check for check in checks if run(*check)]
    return 1 if failed else 0


def main(arguments: list[str]) -> int:
    if not (3, 11) <= sys.version_info < (3, 15):
        sys.exit("Anemo needs Python 3.11 to 3.14.")
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        set_up("[dev]")
        install_other_readers()
        return test(arguments[1:])
    set_up("")
    return run(PYTHON, "-m", "anemo_pipeline", *arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
