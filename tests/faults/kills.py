"""Kill `odm run` at random moments, and hold the rows after the next run against those of an undisturbed one.

usage: python -m tests.faults.kills [KILLS=50]     on SQLite, and on PostGIS where it is installed

Every other kill hits a first run, and the rest a run that applies a correction to it.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

from tests.conftest import Cluster, postgis_programs
from tests.faults.scenario import all_rows, correct, make_home
from tests.kit import odm_command, odm_here


def run_for(home, seconds):
    """The seconds that a run took, or None if it had to be killed."""
    started = time.monotonic()
    process = subprocess.Popen(odm_command("run", "--home", home), stderr=subprocess.DEVNULL)
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
        return time.monotonic() - started
    process.kill()
    return None if process.wait() == -signal.SIGKILL else seconds


def finish(home):
    odm_here("run", "--home", home, status=None)
    return all_rows(home)


def kill_runs(folder, kills, new_database=None, earliest=0.0):
    """`earliest` is the share of a run, mostly its imports, that is spared."""
    rng, expected, seconds = random.Random(3), [], []

    def fresh_home():
        shutil.rmtree(folder / "home", ignore_errors=True)
        if new_database:
            os.environ["ODM_DATABASE_URL"] = new_database()
        return make_home(folder / "home")

    with patch.dict(os.environ):
        home = fresh_home()
        for _ in range(2):
            seconds.append(run_for(home, 600))
            expected.append(all_rows(home))
            correct(home)
        assert expected[0] != expected[1]
        done = 0
        while done < kills:
            home = fresh_home()
            for phase in range(2):
                moment = rng.uniform(earliest, 1) * seconds[phase]
                took = run_for(home, moment)
                seconds[phase], done = took or seconds[phase], done + (took is None)
                assert finish(home) == expected[phase], f"Other rows after a kill at {moment:.2f} s of phase {phase}."
                correct(home)
    return done


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 50
    with tempfile.TemporaryDirectory() as scratch:
        print(f"SQLite: the same rows after each of {kill_runs(Path(scratch), count, earliest=0.2)} kills.", flush=True)
        if postgis_programs():
            with Cluster(postgis_programs()) as cluster:
                killed = kill_runs(Path(scratch), count, cluster.new_database, earliest=0.2)
            print(f"PostGIS: the same rows after each of {killed} kills.")
