"""What the benchmarks share: running ebb, interleaving the runs, and taking medians."""

import argparse
import json
import shlex
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable, Iterable, NamedTuple, Optional, Sequence, TypeVar

ROOT = Path(__file__).resolve().parents[2]
EBB = str(ROOT / "build/ebb")
LAUNCH = str(ROOT / "scripts/launch")

Report = dict[str, Any]
Case = TypeVar("Case")
Sample = TypeVar("Sample")


class Failure(Exception):
    """A run failed, or its result is wrong."""


class Spread(NamedTuple):
    median: float
    low: float
    high: float


def spread(values: Iterable[float]) -> Spread:
    ordered = sorted(values)
    return Spread(statistics.median(ordered), ordered[0], ordered[-1])


def interleave(measure: Callable[[Case], Sample], cases: Sequence[Case],
               repeats: int) -> list[list[Sample]]:
    """The samples of each case. All run once before any repeats, so a slow minute hits all."""
    rounds = [[measure(case) for case in cases] for _ in range(repeats)]
    return [list(samples) for samples in zip(*rounds)]


def output_of(words: Sequence[str], timeout: Optional[float] = None) -> str:
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          text=True) as process:
        try:
            output, errors = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            # Not kill(), which would leave mpirun no chance to end its ranks.
            process.terminate()
            raise Failure(f"{shlex.join(words)} took more than {timeout} s") from None
    if process.returncode:
        raise Failure(f"{shlex.join(words)} exited with {process.returncode}\n{errors}")
    return output


def on_ranks(ranks: int, threads: int = 1) -> list[str]:
    """What to put before ebb. One rank needs no mpirun, and threads must not share one core."""
    unbound = ["--bind-to", "none"] if threads > 1 else []
    return [LAUNCH, str(ranks), *unbound] if ranks > 1 else []


def run_ebb(ebb: str, options: str, prefix: Sequence[str] = (),
            timeout: Optional[float] = None) -> Report:
    """`options` starts with the model."""
    words = [*prefix, ebb, *shlex.split(options), "--progress=0", "--json=-"]
    report: Report = json.loads(output_of(words, timeout))
    return report


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"takes a whole number from 1, not {text!r}")
    return int(text)


def make_parser(description: Optional[str], cases: Iterable[str] = (),
                repeats: int = 3) -> argparse.ArgumentParser:
    """With --ebb, --repeats and, if there are named cases, --only."""
    parser = argparse.ArgumentParser(description=description,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ebb", default=EBB, help="the program to measure")
    parser.add_argument("--repeats", type=positive, default=repeats)
    if names := list(cases):
        parser.add_argument("--only", choices=names, nargs="+", default=names)
    return parser


def run_main(main: Callable[[], None]) -> None:
    name = f"bench/{Path(sys.argv[0]).name}"
    try:
        main()
    except Failure as failure:
        sys.exit(f"{name}: {failure}")
    except (OSError, LookupError, ValueError) as error:
        sys.exit(f"{name}: a command, a file or a report is wrong: {error}")
