"""A real Dask scheduler and workers, on loopback."""

import contextlib
import shutil
import subprocess
import sys

import pytest

from tests.support import wait_until

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Dask:
    def __init__(self, folder):
        self.folder, self.file, self.processes = folder, folder / "scheduler.json", []
        self.start("scheduler", "--port", "0")
        wait_until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        self.client = pytest.importorskip("distributed").Client(scheduler_file=str(self.file), set_as_default=False)

    def start(self, *arguments, cwd=None):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", str(self.file)]
        self.processes.append(subprocess.Popen(command, cwd=cwd or self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_workers(self, count, cwd=None):
        workers = [self.start("worker", "--no-nanny", "--nthreads", "1", cwd=cwd) for _ in range(count)]
        self.client.wait_for_workers(count, timeout=60)
        return workers

    def close(self):
        with contextlib.suppress(Exception):
            self.client.close(timeout=2)
        for process in self.processes:
            process.kill()
            process.wait()


def make_certificates(*names):
    """NAME.pem and NAME.key, each its own authority."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    for name in names:
        key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", f"{name}.key")
        subprocess.run(
            ["openssl", "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.pem"],
            check=True,
            capture_output=True,
        )
