"""Choose between the baseline and the AVX2 + FMA build of the kernels, once, at import."""

import os
from collections.abc import MutableSequence
from importlib.machinery import EXTENSION_SUFFIXES

from cvol._core.cpu import has_avx2_and_fma

_VECTOR_FOLDER = "_avx2"


def _is_built(simd: str) -> bool:
    """Return whether this path is there. A wheel has every path, but a checkout may have one."""
    folder = _VECTOR_FOLDER if simd == "avx2" else ""
    module = os.path.join(os.path.dirname(__file__), "numeric", folder, "vector")
    return any(os.path.exists(module + suffix) for suffix in EXTENSION_SUFFIXES)


def _choose() -> str:
    runnable = ("baseline", "avx2") if has_avx2_and_fma() else ("baseline",)
    best = "avx2" if "avx2" in runnable and _is_built("avx2") else "baseline"
    wanted = os.environ.get("CVOL_SIMD", "").strip().lower() or best
    if wanted not in runnable:
        raise ImportError(
            f"CVOL_SIMD={wanted} is not available on this machine; "
            f"set it to {' or '.join(runnable)}, or unset it."
        )
    if not _is_built(wanted):
        raise ImportError(
            f"This copy of cvol was built without its {wanted} kernels. "
            "Run 'make build-all' in the checkout, or install cvol with pip."
        )
    return wanted


SIMD = _choose()


def prefer_vector_build(package_path: MutableSequence[str]) -> None:
    """Put a package's AVX2 modules ahead of their baseline twins, which have the same names."""
    if SIMD == "avx2":
        package_path.insert(0, os.path.join(package_path[0], _VECTOR_FOLDER))
