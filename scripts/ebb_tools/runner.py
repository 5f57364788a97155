"""Starts ebb once, and finds out what became of it."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import IO, Any, NamedTuple, Optional
from urllib.parse import quote

from .command import UsageError
from .plan import Job, Plan, Setting, describe, without
from .series import Levels, read_series

GRACE_SECONDS = 3
PROBE = "--no-such-option-as-this"
# So that a sweep works in a container and on a laptop. The last two are for Open MPI 4 and 5.
OPEN_MPI = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1",
            "PRTE_MCA_rmaps_default_mapping_policy": "slot:oversubscribe"}
# Open MPI would bind each of several runs to the same first cores.
UNBOUND = {"OMPI_MCA_hwloc_base_binding_policy": "none",
           "PRTE_MCA_hwloc_default_binding_policy": "none"}

Report = dict[str, Any]


class Run(NamedTuple):
    job: Job
    reason: str  # why it failed, or ""
    report: Report  # empty if it failed
    series: Levels = {}
    jobs: int = 1  # the most runs that shared the machine, this one included


def find_program(given: Optional[str]) -> str:
    here = Path(sys.argv[0]).resolve().parent
    for place in [given] if given else [f"{here}/ebb", f"{here.parent}/build/ebb", "ebb"]:
        if found := shutil.which(place):
            return os.path.abspath(found)
    raise UsageError(f"--ebb: '{given}' is no program" if given else
                     "cannot find the ebb program; run make, or name it with --ebb=PATH")


def read_tail(stream: IO[bytes], size: int) -> str:
    stream.seek(max(0, stream.seek(0, os.SEEK_END) - size))
    return stream.read().decode(errors="replace")


def find_report(output: str) -> Report:
    """A launcher may print lines of its own around the report."""
    for start in re.finditer(r"^\{", output, re.MULTILINE):
        with contextlib.suppress(ValueError):
            report: Report = json.JSONDecoder(strict=False).raw_decode(output, start.start())[0]
            if "event_rate" in report:
                return report
    return {}


def explain_exit(status: int, errors: str) -> str:
    if ours := re.search(r"^ebb: (.*)", errors, re.MULTILINE):
        return ours[1]
    cause = (f"killed by signal {-status} ({signal.strsignal(-status)})" if status < 0 else
             f"exited with status {status}" if status else "printed no report")
    said = " ".join(line.strip() for line in errors.splitlines() if re.search(r"\w", line))
    return f"{cause}: {said[:400]}" if said else cause


def stop(processes: list["subprocess.Popen[bytes]"]) -> None:
    """Asks first, since only the launcher can end its ranks on other hosts."""
    def send(number: int) -> None:
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, number)

    try:
        send(signal.SIGTERM)
        with contextlib.suppress(subprocess.TimeoutExpired):
            for process in processes:
                process.wait(GRACE_SECONDS)
    finally:
        send(signal.SIGKILL)
        for process in processes:
            process.wait()


class Runner:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.program = find_program(plan.program)
        self.environment = {**OPEN_MPI, **(UNBOUND if plan.at_once > 1 else {}), **os.environ}
        self.lock = threading.Lock()  # of the two below
        self.running: set["subprocess.Popen[bytes]"] = set()
        self.stopping = False

    def launcher_for(self, ranks: str) -> list[str]:
        launcher = self.plan.launcher
        if not launcher and ranks == "1":
            return []
        if any("{ranks}" in word for word in launcher):
            return [word.replace("{ranks}", ranks) for word in launcher]
        return [*(launcher or [os.environ.get("MPIRUN", "mpirun")]), "-n", ranks]

    def command_for(self, setting: Setting) -> list[str]:
        swept = [f"--{name}={value}" for name, value in without(setting, ["ranks"])]
        return [self.program, *self.plan.words, *swept]

    def series_file(self, name: str) -> Optional[Path]:
        """Each run needs a series of its own, so the sweep names the file unless the user has."""
        options = self.plan.fixed
        if "{run}" in options.get("series", ""):
            return Path(options["series"].replace("{run}", name))
        if not (options.get("series", "").endswith(".csv") or
                "series-every" in [*options, *self.plan.axes]):
            return None
        (self.plan.out / "series").mkdir(exist_ok=True)
        return self.plan.out / "series" / f"{name}.csv"

    def error_for(self, setting: Setting) -> str:
        """ebb names the first option that is wrong, so a last one that always is runs nothing."""
        done = subprocess.run([*self.command_for(setting), PROBE], stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, errors="replace", check=False)
        refused = done.returncode == 2 and PROBE not in done.stderr
        return explain_exit(2, done.stderr) if refused else ""

    def check(self) -> None:
        """Refuses what would fail every run: a misspelt model, option or launcher."""
        for launcher in map(self.launcher_for, self.plan.axes["ranks"]):
            if launcher and not shutil.which(launcher[0]):
                raise UsageError(f"cannot find the launcher '{launcher[0]}'; see --launcher")
        for name, values in self.plan.axes.items():
            errors = (self.error_for(((name, value),)) for value in values[:20])
            if (first := next(errors)) and all(errors):
                raise UsageError(first)

    def execute(self, command: list[str], out: IO[bytes], errors: IO[bytes]) -> Optional[int]:
        """Returns the exit status, or None at the time limit."""
        with self.lock:
            if self.stopping:
                return None
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=errors,
                                       env=self.environment, start_new_session=True)
            self.running.add(process)
        try:
            return process.wait(self.plan.time_limit)
        except subprocess.TimeoutExpired:
            return None
        finally:
            if process.returncode is None:
                stop([process])
            with self.lock:
                self.running.remove(process)

    def stop_all(self) -> None:
        with self.lock:
            self.stopping = True
            stop(list(self.running))

    def run(self, job: Job) -> Run:
        ranks = dict(job.setting)["ranks"]
        name = quote(os.fsencode(f"{describe(job.setting)} repeat={job.repeat}"),
                     safe="= ").replace(" ", "_")
        words = [word.replace("{run}", name) for word in self.command_for(job.setting)]
        if series := self.series_file(name):
            words.append(f"--series={series}")
        command = [*self.launcher_for(ranks), *words, "--json=-", "--progress=0"]
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
            status = self.execute(command, out, errors)
            report = find_report(read_tail(out, 1 << 28))
            if status is None:
                reason = f"passed the time limit of {self.plan.time_limit:g} s"
            elif status or not report:
                reason = report.get("error") or explain_exit(status, read_tail(errors, 1 << 16))
            elif report["stop"] == "signal":
                reason = "stopped by a signal"
            elif report["ranks"] != int(ranks):
                reason = (f"ran on {report['ranks']} of {ranks} ranks; "
                          "does the launcher belong to the MPI that ebb was built with?")
            else:
                return Run(job, "", report, read_series(series) if series else {},
                           self.plan.at_once)
        return Run(job, reason, {})
