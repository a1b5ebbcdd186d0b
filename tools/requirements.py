"""Print cvol's dependencies and those of one extra; the extra "build" is what compiling needs."""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads(Path("pyproject.toml").read_text())
project = settings["project"]
extras = project["optional-dependencies"] | {"build": settings["build-system"]["requires"]}
print(*project["dependencies"], *extras[sys.argv[1]], sep="\n")
