"""runs.jsonl: a line that says what is swept, then a line for each run as it ends.
It is the one record of a sweep; the tables and the page are made from it."""

import contextlib
import fcntl
import hashlib
import json
import os
import shlex
from pathlib import Path
from typing import Any, Optional

from .command import UsageError
from .plan import Job, Plan
from .runner import Run

FORMAT = 1


def fingerprint(program: str, words: list[str]) -> str:
    """Of the code and the run file: runs from before a change to them are not comparable."""
    options = [word.removeprefix("--config=") for before, word in zip(["", *words], words)
               if before in ("", "--config") or word.startswith("--config=")]
    digest = hashlib.sha256()
    for name in filter(os.path.isfile, [program, *options]):
        digest.update(Path(name).read_bytes())
    return digest.hexdigest()[:16]


def key_of(job: Job) -> Job:
    return Job(tuple(sorted(job.setting)), job.repeat)


class Journal:
    def __init__(self, plan: Plan, program: Optional[str]) -> None:
        """With no program nothing will be run, so the record may come from any build."""
        if not program and not (plan.out / "runs.jsonl").exists():
            raise UsageError(f"{plan.out} holds no sweep to report on")
        plan.out.mkdir(parents=True, exist_ok=True)
        self.path = plan.out / "runs.jsonl"
        self.file = self.path.open("a+b")
        self.lock()
        self.runs: dict[Job, Run] = {}
        found = self.read()
        wanted = {"format": FORMAT, "command": plan.words, "fingerprint":
                  fingerprint(program, plan.words) if program else found.get("fingerprint")}
        if found == wanted:
            return
        if program and all(run.reason for run in self.runs.values()):
            self.runs.clear()
            self.file.truncate(0)
            self.append(wanted)
        elif found.get("command") == plan.words:
            raise UsageError(f"{plan.out} holds a sweep made with another build of ebb, the model "
                             "or the run file; give another --out, remove it, or add --report-only")
        else:
            raise UsageError(f"{plan.out} holds a sweep of '{shlex.join(found.get('command', []))}'"
                             "; give another --out, or remove it")

    def lock(self) -> None:
        # Some cluster file systems have no locks, and a sweep must work there too.
        with contextlib.suppress(OSError):
            try:
                fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError as error:
                raise UsageError(f"another sweep is writing to {self.path.parent}") from error

    def read(self) -> dict[str, Any]:
        """Loads the runs, and returns the first line."""
        self.file.seek(0)
        heading: dict[str, Any] = {}
        for number, line in enumerate(self.file.readlines(), 1):
            if not line.endswith(b"\n"):
                # The sweep was killed while it wrote this line.
                self.file.truncate(self.file.tell() - len(line))
            elif line.strip():
                try:
                    heading = self.load_entry(json.loads(line), heading)
                except (ValueError, LookupError, TypeError, AttributeError) as error:
                    raise UsageError(f"{self.path}, line {number}: this is not a line of a sweep "
                                     f"in format {FORMAT}; remove it, or give another "
                                     "--out") from error
        return heading

    def load_entry(self, entry: dict[str, Any], heading: dict[str, Any]) -> dict[str, Any]:
        if not heading:
            if entry["format"] != FORMAT or not entry["command"]:
                raise ValueError
            return entry
        job = Job(tuple(entry["setting"].items()), entry["repeat"])
        self.runs[key_of(job)] = Run(job, entry["reason"], entry["report"],
                                     entry.get("series", {}), entry.get("jobs", 1))
        return heading

    def append(self, entry: dict[str, Any]) -> None:
        self.file.write(json.dumps(entry).encode() + b"\n")
        self.file.flush()

    def add(self, run: Run) -> None:
        self.append({"setting": dict(run.job.setting), "repeat": run.job.repeat,
                     "reason": run.reason, "report": run.report, "series": run.series,
                     "jobs": run.jobs})
        self.runs[key_of(run.job)] = run

    def find(self, job: Job) -> Optional[Run]:
        run = self.runs.get(key_of(job))
        return run._replace(job=job) if run else None
