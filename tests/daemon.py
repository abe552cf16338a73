"""`odm up` as a process of its own, and Dagster's GraphQL API on it."""

import signal
import subprocess
from contextlib import contextmanager

import httpx

from tests.kit import eventually, free_port, odm_command


class Dagster:
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}"

    def ask(self, query, **variables):
        body = {"query": query, "variables": variables}
        reply = httpx.post(f"{self.url}/graphql", json=body, timeout=120, trust_env=False).json()
        assert "errors" not in reply, reply
        return reply["data"]


@contextmanager
def odm_up(home):
    """Dagster's UI and daemon on a home, once they answer."""
    port, log = free_port(), home / "up.log"
    with log.open("w") as output:
        command = odm_command("up", "--home", home, "--dagster-port", port, "--port", free_port())
        # As a script's background job, which starts with SIGINT ignored.
        process = subprocess.Popen(["sh", "-c", 'trap "" INT; exec "$@"', "sh", *command], stdout=output, stderr=output)
    try:
        eventually(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield Dagster(port)
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(60)
    assert "Traceback" not in log.read_text()
