"""Installs Battery Workbench into .venv beside this file, then opens the app or the notebooks, or runs every check.

python bootstrap.py [OPTIONS OF `workbench serve`]
python bootstrap.py notebooks [OPTIONS OF `jupyter lab`]
python bootstrap.py test [OPTIONS OF pytest]
python bootstrap.py test-floors [OPTIONS OF pytest]    on the oldest version of each dependency, in .venv-floors
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ON_FLOORS = sys.argv[1:2] == ["test-floors"]
ENVIRONMENT = ROOT / (".venv-floors" if ON_FLOORS else ".venv")
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
BROWSERS = ("chromium", "google-chrome", "chrome")
CHECKERS = ("ruff check", "ruff format --check", "mypy", "lint-imports --no-logo", "mkdocs build")


def run(program: str, *arguments: str) -> None:
    print(">", program, *arguments, flush=True)
    path = f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}"
    command = [shutil.which(program, path=path) or program, *arguments]
    where = None if program == "workbench" else ROOT  # the user's file names are relative to their folder
    if status := subprocess.call(command, cwd=where, env={**os.environ, "PATH": path}):
        sys.exit(status)


def install(extra: str) -> None:
    """Does nothing, and needs no network, while the requirements are unchanged."""
    stamp = ENVIRONMENT / f"installed{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + str(ROOT).encode()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    if not shutil.which("pip", path=SCRIPTS):
        venv.create(ENVIRONMENT, with_pip=True)
    # The tests use a small part of what they install, so compiling all of it ahead would only cost time.
    options = ["--quiet", *["--no-compile"] * (extra == "[dev]")]
    run("python", "-m", "pip", "install", *options, "--editable", f".{extra}", *(floors() if ON_FLOORS else ()))
    stamp.write_text(wanted)


def floors() -> list[str]:
    """Each dependency at the oldest version that the package allows, but for JupyterLab, which no test starts."""
    import tomllib  # not at the top, where an older Python would fail before it is told what it needs

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    return [
        one.partition(",")[0].replace(">=", "==")
        for one in (*project["dependencies"], *extras["cluster"], *extras["mpr"])
    ]


def install_browser() -> None:
    """The tests use WORKBENCH_BROWSER, or a Chromium on the path, or else Playwright's own."""
    if os.environ.get("WORKBENCH_BROWSER") or any(map(shutil.which, BROWSERS)):
        return
    release = Path("/etc/os-release")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    if is_root and release.exists() and "\nID=debian" in release.read_text():
        run("apt-get", "update", "-qq")
        run("apt-get", "install", "-y", "-qq", "chromium")
    else:
        run("playwright", "install", "chromium", *(["--with-deps"] if sys.platform == "linux" else []))


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is run before anything checks the version
        sys.exit("Battery Workbench needs Python 3.11 or newer.")
    if arguments[:1] == ["notebooks"]:
        install("[notebooks]")
        # Copies, so that running them changes nothing in the checkout. Earlier copies are kept as they are.
        run("workbench", "notebooks", "--output", str(ROOT / "my-notebooks"))
        run("jupyter", "lab", "my-notebooks", *arguments[1:])
        return
    if arguments[:1] != ["test"] and not ON_FLOORS:
        install("")
        run("workbench", "serve", *arguments)
        return
    install("[dev]")
    # The tests start Python dozens of times, and each would compile every library's source again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Two test workers and a browser already fill the cores, and BLAS threads would spin as they wait for each other.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ThreadPoolExecutor(1) as other_core:
        compiled = other_core.submit(run, "python", "tests/precompile.py")
        install_browser()
        for checker in () if ON_FLOORS else CHECKERS:
            run(*checker.split())
        compiled.result()
    run("pytest", "--numprocesses=2", "--dist=worksteal", *arguments[1:])


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
