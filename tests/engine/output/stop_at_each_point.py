"""Run the command again and again, each time in a copy of `template`, and signal it one change to the disk later.

Usage: SIGNAL ARGUMENT...  Prints each folder with its run's status. Forking spares each run the imports.
"""

import itertools
import json
import os
import shutil
import sys

from seisdenoise import cli
from seisdenoise.native.loader import load_kernels
from seisdenoise.qc import after_run  # noqa: F401
from seisdenoise.qc.report import render

CHANGES = ("os.rename", "os.link", "os.remove", "os.rmdir", "os.mkdir", "os.chmod")


def run_until(point, number, marker):
    count = itertools.count()

    def stop_if_due(event, _arguments):
        if event in CHANGES and next(count) == point:
            os.close(os.open(marker, os.O_CREAT))
            os.kill(os.getpid(), number)

    render.render = lambda *_: sys.audit(CHANGES[0]) or b"<html>"
    sys.addaudithook(stop_if_due)
    try:
        cli.main()
    except SystemExit as end:
        os._exit(end.code)
    finally:
        os._exit(99)


def main():
    number, stops = int(sys.argv.pop(1)), []
    load_kernels()
    for point in itertools.count():
        folder = shutil.copytree("template", f"point-{point}")
        if not (child := os.fork()):
            os.chdir(folder)
            run_until(point, number, f"../stopped-{point}")
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if not os.path.exists(f"stopped-{point}"):
            return print(json.dumps(stops))
        stops.append((folder, status))


if __name__ == "__main__":
    main()
