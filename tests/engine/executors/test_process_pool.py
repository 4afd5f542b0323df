"""Why the pool is our own, and that it ends whatever happens."""

import itertools
import subprocess
import sys
import threading
import time

import pytest

from seisdenoise.engine.executors.process_pool import ProcessPool
from tests.support import ROOT

# The worker freezes its parent, so that it blocks halfway through sending a large result, and is killed there.
KILLED_WHILE_SENDING = """
import os, signal, subprocess, sys, traceback
from concurrent.futures import ProcessPoolExecutor
from seisdenoise.engine.executors.process_pool import ProcessPool

def large_result():
    os.kill(os.getppid(), signal.SIGSTOP)
    subprocess.Popen(["sh", "-c", f"sleep 1; kill -KILL {os.getpid()}; kill -CONT {os.getppid()}"])
    return bytes(10**7)

if __name__ == "__main__":
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(5)
    pool = ProcessPool(1, "in.sgy") if sys.argv[1] == "ours" else ProcessPoolExecutor(1)
    try:
        pool.submit(large_result).result()
    except KeyboardInterrupt:
        frames = [frame for top in sys._current_frames().values() for frame in traceback.extract_stack(top)]
        print("still waiting, in", *(frame.name for frame in frames), flush=True)
    except Exception as error:
        print(error, flush=True)
    os._exit(0)
"""


def after_a_worker_is_killed_while_sending(pool, folder):
    (folder / "script.py").write_text(KILLED_WHILE_SENDING)
    command = [sys.executable, folder / "script.py", pool]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True, timeout=60).stdout


def test_the_standard_pool_hangs_when_a_worker_is_killed_while_sending(tmp_path):
    """Once this fails on every Python that we support, `ProcessPoolExecutor` can take our pool's place."""
    said = after_a_worker_is_killed_while_sending("standard", tmp_path)
    assert said.startswith("still waiting")
    assert "_recv_bytes" in said


def test_our_pool_reports_that_death(tmp_path):
    assert "died, perhaps killed for lack of memory" in after_a_worker_is_killed_while_sending("ours", tmp_path)


def interrupted_at(moment, function):
    """Raise inside `function` at one of the points where a signal handler could. False if it has fewer."""
    moments = itertools.count()

    def trace(frame, event, argument):
        if next(moments) == moment:
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    try:
        function()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(None)
    return False


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_signal_at_any_point_of_a_wait_cannot_block_the_shutdown():
    for moment in itertools.count():
        pool = ProcessPool(1, "in.sgy")
        interrupted = interrupted_at(moment, pool.submit(time.sleep, 0.05).result)
        ending = threading.Thread(target=pool.shutdown, daemon=True)
        ending.start()
        ending.join(20)
        assert not ending.is_alive(), f"the shutdown hangs after a signal at point {moment}"
        if not interrupted:
            break
    assert moment > 2
