"""Dagster's UI and daemon as a child process that follows the home."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date

from odm_assets.errors import OdmError
from odm_assets.home import Home
from odm_assets.partitions import first_date
from orchestration.instance import prepare_instance

LOOPBACK = "127.0.0.1"
_WORKSPACE = "load_from:\n  - python_module: {module_name: orchestration.definitions, location_name: odm}\n"
_START_SECONDS = 180


@dataclass
class DagsterServer:
    home: Home
    port: int
    process: subprocess.Popen[bytes]
    first: date

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}"

    def wait_until_up(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not self._ask("{ version }"):
            self._check_alive()
            if time.monotonic() > deadline:
                raise OdmError(f"Dagster did not start in {_START_SECONDS} s. See {self.home.path / 'dagster.log'}.")
            time.sleep(0.5)

    def follow(self) -> None:
        """Until interrupted, reload the definitions whenever older data moves the first date."""
        while True:
            time.sleep(3)
            self._check_alive()
            home = Home(self.home.path)
            first = first_date(home)
            home.close()
            reload = 'mutation { reloadRepositoryLocation(repositoryLocationName: "odm") { __typename } }'
            if first < self.first and self._ask(reload):
                self.first = first

    def _check_alive(self) -> None:
        if self.process.poll() is not None:
            raise OdmError(f"Dagster has stopped. The cause is at the end of {self.home.path / 'dagster.log'}.")

    def _ask(self, query: str) -> bool:
        body = json.dumps({"query": query}).encode()
        request = urllib.request.Request(f"{self.url}/graphql", body, {"Content-Type": "application/json"})
        with suppress(OSError), urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=90):
            return True
        return False


def check_port(host: str, port: int, option: str) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise OdmError(
            f"Port {port} cannot be used on {host}: {error.strerror}. Choose another with {option}."
        ) from None


@contextmanager
def dagster_server(home: Home, port: int) -> Iterator[DagsterServer]:
    check_port(LOOPBACK, port, "--dagster-port")
    folder = prepare_instance(home)
    (folder / "workspace.yaml").write_text(_WORKSPACE)
    command = [sys.executable, "-m", "dagster", "dev", "-w", "workspace.yaml", "-h", LOOPBACK, "-p", str(port)]
    environment = os.environ | {"DAGSTER_HOME": str(folder), "ODM_HOME": str(home.path)}
    first = first_date(home)
    with (home.path / "dagster.log").open("wb") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True)
    try:
        yield DagsterServer(home, port, process, first)
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
