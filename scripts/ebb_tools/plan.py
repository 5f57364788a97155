"""The command line of ebb-sweep, and the runs that it asks for."""

import contextlib
import itertools
import math
import re
import shlex
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Iterable, NamedTuple, Optional
from xml.etree import ElementTree

from .command import UsageError

MOST_RUNS = 100_000
# Options that may change the speed of a run and nothing else. So may the rank count.
TUNING = {"sync", "synch", "gvt", "batch", "gvt-interval", "nkp", "window", "queue", "memory",
          "mapping", "chaos", "balance", "threads", "racing", "checkpoint-every", "blame"}
FLAGS = {"retry", "report-only"}

NUMBER = r"-?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?"
RANGE = re.compile(rf"({NUMBER})\.\.({NUMBER})(?:([+x])({NUMBER}))?")

# A value for each of some options, as (name, value).
Setting = tuple[tuple[str, str], ...]


class Job(NamedTuple):
    setting: Setting
    repeat: int


def without(setting: Setting, names: Iterable[str]) -> Setting:
    unwanted = set(names)
    return tuple(pair for pair in setting if pair[0] not in unwanted)


def workload_of(setting: Setting) -> Setting:
    """The part of a setting that decides the history."""
    return without(setting, TUNING | {"ranks"})


def describe(setting: Setting) -> str:
    return " ".join(f"{name}={value}" for name, value in setting)


@dataclass
class Plan:
    axes: dict[str, list[str]] = field(default_factory=dict)  # the ranks first
    words: list[str] = field(default_factory=list)  # the model and its fixed options
    fixed: dict[str, str] = field(default_factory=dict)  # the same by name, and the run file's
    repeats: int = 1
    replications: Optional[int] = None
    at_once: int = 1
    out: Path = Path("sweep")
    launcher: list[str] = field(default_factory=list)
    time_limit: Optional[float] = None
    program: Optional[str] = None
    retry: bool = False
    report_only: bool = False

    def varied(self) -> list[str]:
        """Seeds are replications of a point, never an axis of a chart."""
        return [name for name, values in self.axes.items() if len(values) > 1 and name != "seed"]

    def varied_part(self, setting: Setting) -> Setting:
        return tuple(pair for pair in setting if pair[0] in self.varied())

    def tunes(self) -> bool:
        return bool(TUNING & set(self.axes)) or "ranks" in self.varied()

    def compares_speed(self) -> bool:
        return self.tunes() or self.repeats > 1

    def settings(self) -> list[Setting]:
        return [tuple(zip(self.axes, values)) for values in itertools.product(*self.axes.values())]

    def defaults_for(self, setting: Setting) -> Setting:
        """The same run with no swept tuning option. It may be one of the sweep's own."""
        if all("auto" in self.axes[name] for name in TUNING & set(self.axes)):
            return tuple((name, "auto" if name in TUNING else value) for name, value in setting)
        return without(setting, TUNING)

    def jobs(self) -> list[Job]:
        """Every setting has its turn before any is repeated, so a slow minute hits all alike."""
        settings = self.settings()
        turn = dict.fromkeys(settings + [self.defaults_for(setting) for setting in settings])
        return [Job(setting, repeat) for repeat in range(1, self.repeats + 1) for setting in turn]


def expand_range(name: str, item: str) -> list[str]:
    match = RANGE.fullmatch(item)
    if not match:
        if re.match(rf"{NUMBER}\.\.", item):
            raise UsageError(f"--{name}: '{item}' is no range; write 1..8, 0..1+0.25 or 1..64x2")
        return [item]
    value, last, step = Decimal(match[1]), Decimal(match[2]), Decimal(match[4] or 1)
    multiplies = match[3] == "x"
    if value > last or (value <= 0 or step <= 1 if multiplies else step <= 0):
        raise UsageError(f"--{name}: the range '{item}' does not rise from its start to its end")
    values: list[str] = []
    while value <= last:
        if len(values) == MOST_RUNS:
            raise UsageError(f"--{name}: the range '{item}' has more than {MOST_RUNS:,} values")
        values.append(f"{value.normalize():f}")
        value = value * step if multiplies else value + step
    return values


def expand_list(name: str, text: str) -> list[str]:
    items = [item.replace("\\,", ",").strip() for item in re.split(r"(?<!\\),", text)]
    if not all(items):
        raise UsageError(f"--{name}: the list '{text}' has an empty value")
    return list(dict.fromkeys(value for item in items for value in expand_range(name, item)))


def read_count(name: str, text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text) or int(text) < 1:
        raise UsageError(f"--{name} takes whole numbers from 1, not '{text}'")
    return int(text)


def read_seconds(name: str, text: str) -> float:
    units = {"": 1, "ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
    seconds = 0.0
    if re.fullmatch(r"\d{1,6}(:[0-5]?\d){1,2}", text):
        seconds = sum(int(part) * 60**i for i, part in enumerate(reversed(text.split(":"))))
    elif (match := re.fullmatch(rf"({NUMBER})([a-z]*)", text.lower())) and match[2] in units:
        seconds = float(match[1]) * units[match[2]]
    if not 0 < seconds < math.inf:
        raise UsageError(f"--{name} takes a time such as 90, 15m or 1:30:00, not '{text}'")
    return seconds


def read_options(words: list[str]) -> list[tuple[str, str]]:
    options = []
    words = list(words)
    while words:
        word = words.pop(0)
        name, equals, value = word[2:].partition("=")
        if not word.startswith("--") or not name:
            raise UsageError(f"'{word}' is not an option; the model comes after --")
        if not equals and name not in FLAGS and words and not words[0].startswith("--"):
            value = words.pop(0)
        if bool(value) == (name in FLAGS):
            raise UsageError(f"--{name} {'takes no' if value else 'needs a'} value")
        options.append((name, value))
    return options


def add_axis(plan: Plan, name: str, text: str) -> None:
    if name in plan.axes:
        raise UsageError(f"--{name} is given twice; put all its values in one list")
    if any(word.partition("=")[0] == f"--{name}" for word in plan.words):
        raise UsageError(f"--{name} is both swept and fixed after --; give it once")
    plan.axes[name] = expand_list(name, text)


def apply_option(plan: Plan, name: str, value: str) -> None:
    if name == "repeats":
        plan.repeats = read_count(name, value)
    elif name in ("replications", "jobs") and re.search(r",|\.\.", value):
        add_axis(plan, name, value)  # a list can only mean the model's option of this name
    elif name == "replications":
        plan.replications = read_count(name, value)
    elif name == "jobs":
        plan.at_once = read_count(name, value)
    elif name == "report-only":
        plan.report_only = True
    elif name == "out":
        plan.out = Path(value).expanduser()
    elif name == "time-limit":
        plan.time_limit = read_seconds(name, value)
    elif name == "ebb":
        plan.program = value
    elif name == "retry":
        plan.retry = True
    elif name == "launcher":
        try:
            plan.launcher = shlex.split(value)
        except ValueError as error:
            raise UsageError(f"--launcher: {str(error).lower()} in '{value}'") from error
    elif name == "sweep":
        add_axis(plan, *value.partition("=")[::2])
    else:
        add_axis(plan, name, value)


def read_fixed(words: list[str]) -> dict[str, str]:
    fixed = {} if words[0].startswith("-") else {"model": words[0]}
    for word, after in zip(words, [*words[1:], "--"]):
        name, equals, value = word.partition("=")
        if name.startswith("--"):
            fixed[name[2:]] = value if equals else "true" if after.startswith("--") else after
    # What is wrong with a run file is for ebb to say.
    with contextlib.suppress(OSError, ValueError, LookupError, ElementTree.ParseError):
        if Path(fixed["config"]).is_file():
            run = ElementTree.parse(fixed["config"]).getroot()
            fixed.setdefault("model", run.get("model", ""))
            for option in run.iter("option"):
                fixed.setdefault(option.attrib["name"], option.get("value", "true"))
    return fixed


def add_seeds(plan: Plan, count: int) -> None:
    if "seed" in plan.axes:
        raise UsageError("--replications chooses the seeds; give either it or a list of --seed")
    first = plan.fixed.get("seed", "1")
    if not re.fullmatch(r"[0-9]{1,20}", first):
        raise UsageError(f"--replications counts from --seed, a whole number, not '{first}'")
    if count > MOST_RUNS:
        raise UsageError(f"that makes {count:,} runs, and a sweep may have {MOST_RUNS:,}")
    plan.axes["seed"] = [str(int(first) + i) for i in range(count)]


def read_plan(words: list[str]) -> Plan:
    if "--" not in words[:-1]:
        raise UsageError("name the model after --, as in: ebb-sweep --batch=8,64 -- phold; "
                         "see --help")
    split = words.index("--")
    plan = Plan(words=words[split + 1:], fixed=read_fixed(words[split + 1:]))
    for name, value in read_options(words[:split]):
        apply_option(plan, name, value)
    if plan.replications:
        add_seeds(plan, plan.replications)
    ranks = [str(read_count("ranks", text)) for text in plan.axes.pop("ranks", ["1"])]
    plan.axes = {"ranks": list(dict.fromkeys(ranks)), **plan.axes}
    if "json" in plan.axes or any(word.partition("=")[0] == "--json" for word in plan.words):
        raise UsageError(f"leave --json out: every run's report goes to {plan.out / 'runs.jsonl'}")
    count = plan.repeats * math.prod(len(values) for values in plan.axes.values())
    if count > MOST_RUNS:
        raise UsageError(f"that makes {count:,} runs, and a sweep may have {MOST_RUNS:,}")
    return plan
