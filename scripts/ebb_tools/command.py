"""What both commands do alike: refuse, write files and exit."""

import io
import os
import re
import sys
from pathlib import Path
from typing import Callable, NoReturn


class UsageError(Exception):
    """The call or an input file is wrong."""


def readable(text: str) -> str:
    """Writes a byte that was not UTF-8, as in a Latin-1 file name, in the form \\xe9."""
    return re.sub("[\udc80-\udcff]", lambda byte: f"\\x{ord(byte[0]) & 0xff:x}", text)


def replace_file(path: Path, text: str) -> None:
    """The file keeps its old contents until the new ones are complete."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(readable(text).encode(errors="replace"))
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        if draft.exists():
            draft.unlink()


def run(main: Callable[[list[str]], int]) -> NoReturn:
    name = Path(sys.argv[0]).name
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(main(sys.argv[1:]))
    except UsageError as error:
        print(f"{name}: {error}", file=sys.stderr)
    except BrokenPipeError:
        os._exit(141)  # as SIGPIPE would, with no further try to flush
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"{name}: {place}{error.strerror}", file=sys.stderr)
    except KeyboardInterrupt:
        sys.exit(130)
    sys.exit(2)
