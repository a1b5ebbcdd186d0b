"""What this installation runs on."""

import platform

from cvol._core.numeric.vector import instruction_set
from cvol._version import __version__


def show_config() -> None:
    """Print the versions in use and the vector path, ``avx2`` or ``baseline``.

    The path is chosen at import. Set ``CVOL_SIMD=baseline`` beforehand to force the fallback.
    """
    from importlib.metadata import version

    print(f"cvol {__version__}")
    print(f"simd: {instruction_set()}")
    print(f"python {platform.python_version()} on {platform.system()} {platform.machine()}")
    print(", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas")))
