"""Work in a child process, which unlike a library call can be ended at any moment."""

from __future__ import annotations

import importlib
import marshal
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

_START = "import sys; sys.path[:] = sys.argv[1:]; import spsbox.runtime.child as child; child.serve()"
_TICK = 0.05


def in_child(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    watch: Callable[[], None],
    environment: Mapping[str, str] = os.environ,
) -> Any:
    """The function's result, or None if there is no Python to start or the child fails.

    Arguments and result are plain data. `watch` is called while waiting; if it raises, the child is ended.
    """
    if not Path(sys.executable or "").name.lower().startswith("python") or hasattr(sys, "frozen"):
        return None
    request = marshal.dumps((function.__module__, function.__name__, arguments))
    try:
        child = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path), str(Path(__file__).parents[2])],
            env={**environment, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the caller to handle
        )
    except OSError:
        return None
    with ThreadPoolExecutor(1) as pool:
        try:
            answer = pool.submit(child.communicate, request)
            while not wait([answer], _TICK).done:
                watch()
        except BaseException:
            child.kill()
            raise
    # The length comes last, since start-up hooks may have printed something first.
    output = answer.result()[0]
    return None if child.returncode else marshal.loads(output[-8 - int.from_bytes(output[-8:]) : -8])


def serve() -> None:
    module, name, arguments = marshal.loads(sys.stdin.buffer.read())
    answer = marshal.dumps(getattr(importlib.import_module(module), name)(*arguments))
    sys.stdout.flush()
    sys.stdout.buffer.write(answer + len(answer).to_bytes(8))
    sys.stdout.flush()
    os._exit(0)
