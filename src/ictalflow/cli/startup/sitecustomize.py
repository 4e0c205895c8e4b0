"""Python runs this as a job starts. It hands the job to the run's `cli.forkserver`, if it can.

Only built-in modules are imported, since the point is to start quickly.
"""

import _socket
import marshal
import os
import sys
from importlib.machinery import PathFinder


def _hand_over(address: str, python: str, script: str) -> None:
    one_thread = os.environ.get("OMP_NUM_THREADS") == "1"
    if not (one_thread and sys.executable == python and ".snakemake/scripts/" in script):
        return
    server = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM)
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
    try:
        server.connect(f"\0{address}")
        owner = server.getsockopt(_socket.SOL_SOCKET, _socket.SO_PEERCRED, 12)[4:8]
        if int.from_bytes(owner, sys.byteorder) != os.geteuid():
            return
        request = marshal.dumps((script, os.getcwd(), dict(os.environ)))  # noqa: PTH109
        size = len(request).to_bytes(4, sys.byteorder)
        server.sendmsg([size], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
        server.sendall(request)
        started = server.recv(1)
    except OSError:
        return
    if started:
        try:
            status = server.recv(1)
        except KeyboardInterrupt:
            os._exit(130)
        except OSError:
            # To raise would have Python run the script a second time.
            status = b""
        if not status:
            os.write(2, b"The job's process was killed, perhaps for lack of memory.\n")
        os._exit(status[0] if status else 1)


# The rules of another workflow may use a Python that is too old to have `orig_argv`.
if "ICTALFLOW_FORKSERVER" in os.environ and len(getattr(sys, "orig_argv", ())) == 2:
    _address, _, _python = os.environ["ICTALFLOW_FORKSERVER"].partition(" ")
    _hand_over(_address, _python, sys.orig_argv[1])

# This file hides any other of its name.
_others = [folder for folder in sys.path if f"{folder}/sitecustomize.py" != __file__]
if (_hidden := PathFinder.find_spec("sitecustomize", _others)) and _hidden.loader:
    _hidden.loader.exec_module(sys.modules[__name__])
