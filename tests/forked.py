"""Python in a process of its own, without the seconds that importing the libraries takes each time.

Each run is forked from a server that holds the libraries, but nothing of wellposed.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

_METHOD = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
_CONTEXT = multiprocessing.get_context(_METHOD)


def _start_server():
    """Before Python 3.13 it does not inherit sys.path, so this folder is given in its environment."""
    from multiprocessing import forkserver

    _CONTEXT.set_forkserver_preload(["preloaded"])
    folders = filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
    with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join(folders)):
        forkserver.ensure_running()


def _run(arguments, folder, environment, streams, prelude):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number in (1, 2):
        os.dup2(os.open(Path(streams, str(number)), os.O_WRONLY | os.O_CREAT), number)
    exec(prelude, {})
    flag, target, *rest = arguments
    sys.argv = [flag, *rest]
    if flag == "-m":
        runpy.run_module(target, run_name="__main__", alter_sys=True)
    else:
        (script := Path(streams, "script.py")).write_text(target, "utf-8")
        runpy.run_path(str(script), run_name="__main__")


def python(arguments, folder=".", prelude=""):
    """As `subprocess.run([sys.executable, *arguments])` with -c or -m, after the code in `prelude`."""
    if _METHOD == "forkserver":
        _start_server()
    with tempfile.TemporaryDirectory() as streams:
        given = arguments, Path(folder).resolve(), dict(os.environ), streams, prelude
        process = _CONTEXT.Process(target=_run, args=given)
        process.start()
        process.join()
        texts = (Path(streams, name).read_text("utf-8") for name in "12")
        return subprocess.CompletedProcess(arguments, process.exitcode, *texts)
