"""Run every study in this folder, each into OUT/NAME. One that fails does not stop the others."""

import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from common import OUT, command_line, report


def run_studies(names: Sequence[str], out: Path, quick: bool = False) -> list[str]:
    """Run those of the named scripts that are studies, and return the names of any that failed."""
    failed = []
    for name in names:
        try:
            study = import_module(name)
            if getattr(study, "NEEDS_FIELD_DATA", False) and not os.environ.get("WELLPOSED_DATA"):
                print(f"Skipped {name}: it needs field data. Set WELLPOSED_DATA to their folder.")
            elif hasattr(study, "run"):
                report(study.run, out / name, quick)
        except Exception:
            traceback.print_exc()
            failed.append(name)
    return failed


if __name__ == "__main__":
    options = command_line(__doc__, OUT)
    scripts = sorted(path.stem for path in Path(__file__).parent.glob("*.py"))
    if failed := run_studies(scripts, options.out, options.quick):
        sys.exit(f"Failed: {', '.join(failed)}")
