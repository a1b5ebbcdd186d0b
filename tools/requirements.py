"""Print cvol's dependencies and those of one extra; the extra "build" is what compiling needs.

With ``--lowest`` in place of an extra, pin each dependency of every system at its lowest version.
"""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
project = settings["project"]
extras = project["optional-dependencies"] | {"build": settings["build-system"]["requires"]}
if sys.argv[1] == "--lowest":
    wanted = [item.replace(">=", "==") for item in project["dependencies"] if ";" not in item]
else:
    wanted = project["dependencies"] + extras[sys.argv[1]]
print(*wanted, sep="\n")
