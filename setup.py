"""Compile each Cython module for any processor and, on x86-64, again for AVX2 + FMA.

docs/building.md lists the environment variables that change the build.
"""

import copy
import gc
import os
import shutil
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

import Cython
from Cython.Build import cythonize
from Cython.Build.Dependencies import create_dependency_tree
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("cvol/_core")
GENERATED = Path("build/cython")
RUNTIME = "_runtime"  # Cython's support code, compiled once for all modules

# Modules are named by their path in CORE. These are built once, and serve both vector paths.
WITHOUT_VECTOR_LOOPS = {
    RUNTIME,
    "cpu",
    "ensemble/online",
    "garch/following",
    "garch/objective",
    "garch/origins",
    "garch/rolling",
    "garch/search",
    "garch/variance/fiaparch",
    "garch/variance/fiegarch",
    "garch/variance/hygarch",
    "garch/warm_search",
    "multivariate/curve",
    "multivariate/search",
    "numeric/arena",
    "numeric/interrupt",
    "numeric/online",
    "regimes/online",
    "regimes/search",
    "risk/design",
    "solver/optimizer",
    "solver/quadratic",
    "solver/semidefinite",
    "statistics/watch",
    "stochastic/online",
}
# These have loops of a few instructions.
UNROLLED = {
    "density/base",
    "density/student",
    "garch/inputs",
    "garch/mean/base",
    "garch/paths",
    "garch/variance/base",
    "garch/variance/garch",
    "numeric/lags",
    "numeric/vector",
    "risk/past",
    "risk/shocks",
}

PATHS = os.environ.get("CVOL_BUILD", "all")
ONE_LANE = os.environ.get("CVOL_ONE_LANE") == "1"
SANITIZERS = os.environ.get("CVOL_SANITIZE")  # what follows -fsanitize=; see tools/sanitize.sh
# Python without the GIL has no stable ABI.
STABLE_ABI = not (
    os.environ.get("CVOL_STABLE_ABI") == "0" or sysconfig.get_config_var("Py_GIL_DISABLED")
)
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": os.environ.get("CVOL_BOUNDSCHECK") == "1",
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
    "binding": False,
}

# After this mark Cython puts only type tables, the module's start-up and its own helpers.
END_OF_KERNELS = "/* #### Code section: module_exttypes ### */"
OPTIMIZE_LESS = """#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("O1")
#undef CYTHON_SMALL_CODE
#define CYTHON_SMALL_CODE __attribute__((cold, optimize("O0"))) /* runs once, at import */
#endif"""

Item = TypeVar("Item")


class Kernel(Extension):
    """One module of CORE, for one vector path."""

    def __init__(self, module: str, avx2: bool = False) -> None:
        path = CORE / module
        folder = path.parent / "_avx2" if avx2 else path.parent
        macros = [("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else []
        if ONE_LANE:
            macros.append(("CVOL_ONE_LANE", "1"))
        super().__init__(
            ".".join((folder / path.name).parts),
            [f"{path}.c" if module == RUNTIME else f"{path}.pyx"],  # Cython writes that C
            include_dirs=[str(CORE), str(path.parent)],
            define_macros=macros,
            depends=[
                str(header) for header in (CORE / "numeric/lanes.h", *path.parent.glob("*.h"))
            ],
            py_limited_api=STABLE_ABI,
        )
        self.module = module
        self.avx2 = avx2
        self.c_file = GENERATED / f"{path}.c"


def wanted_kernels() -> list[Kernel]:
    """Return what CVOL_BUILD asks for."""
    sources = sorted(CORE.rglob("*.pyx"))
    modules = [RUNTIME, *(x.relative_to(CORE).with_suffix("").as_posix() for x in sources)]
    if unknown := (WITHOUT_VECTOR_LOOPS | UNROLLED) - set(modules):
        sys.exit(f"setup.py has flags for {sorted(unknown)}, which {CORE} lacks. Rename them.")
    if PATHS not in ("all", "avx2", "baseline", "none"):
        sys.exit(f"CVOL_BUILD must be all, avx2, baseline or none, not {PATHS!r}.")
    if PATHS == "none":
        return []
    has_avx2 = PATHS != "baseline" and sysconfig.get_platform().endswith(("x86_64", "amd64"))
    twinned = [x for x in modules if has_avx2 and x not in WITHOUT_VECTOR_LOOPS]
    plain = [x for x in modules if PATHS != "avx2" or x not in twinned]
    return [Kernel(x) for x in plain] + [Kernel(x, avx2=True) for x in twinned]


def translate(kernels: list[Kernel]) -> None:
    """Write the C of each module whose source, or a .pxd that it uses, has changed."""
    settings = repr([Cython.__version__, DIRECTIVES, OPTIMIZE_LESS])
    if not holds(GENERATED / "settings", settings):
        shutil.rmtree(GENERATED, ignore_errors=True)
        record(GENERATED / "settings", settings)
    tree = create_dependency_tree()
    newest_pxd = str(max(CORE.rglob("*.pxd"), key=os.path.getmtime))
    stale = {}  # twins share one entry
    for kernel in kernels:
        inputs = [] if kernel.module == RUNTIME else kernel.sources
        if inputs and is_older(kernel.c_file, [newest_pxd]):  # only then is the slow search needed
            inputs = tree.all_dependencies(kernel.sources[0])
        if is_older(kernel.c_file, inputs):
            # A plain extension, since a worker process cannot import this script's classes
            stale[kernel.c_file] = Extension(Kernel(kernel.module).name, kernel.sources)
    translate_one = partial(
        cythonize,
        build_dir=str(GENERATED),
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=Kernel(RUNTIME).name,
        quiet=True,
    )
    # A worker takes seconds to start, and would spend a third of its time collecting garbage.
    with ProcessPoolExecutor(min(CORES, 8), None, gc.set_threshold, (500_000,)) as workers:
        results = workers.map(translate_one, stale.values())
        for c_file, _ in zip(stale, counted(results, len(stale), "Translating to C"), strict=True):
            text = c_file.read_text(encoding="utf-8")
            c_file.write_text(text.replace(END_OF_KERNELS, OPTIMIZE_LESS), encoding="utf-8")
    for header in list(GENERATED.rglob("*.h")):  # Cython's copy would hide a later edit
        header.unlink()


def flags(kernel: Kernel, compiler: str) -> list[str]:
    """Return the options of the compiler for this module."""
    if compiler == "msvc":
        return ["/O2", "/arch:AVX2"] if kernel.avx2 else ["/O2"]
    # The -fno-* flags let sqrt and selects vectorise; they change no result.
    options = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
    if kernel.avx2:
        options += ["-mavx2", "-mfma", "-mbmi"]
    if kernel.module in UNROLLED:
        options.append("-funroll-loops")
    if SANITIZERS:
        # Python's own -fwrapv would hide an integer that overflows.
        options += ["-O1", "-g1", "-fno-unroll-loops", "-fno-wrapv", "-fno-omit-frame-pointer"]
        options.append(f"-fsanitize={SANITIZERS}")
    return options


class BuildCore(build_ext):
    """Translate at build time, so that an sdist holds only sources, and compile what is stale."""

    def build_extensions(self) -> None:
        """Bring every module up to date, on all cores."""
        translate(self.extensions)
        for kernel in self.extensions:
            kernel.sources = [str(kernel.c_file)]
            self.set_flags(kernel)
        stale = [kernel for kernel in self.extensions if self.is_stale(kernel)]
        self.use_compiler_cache()
        with ThreadPoolExecutor(CORES) as workers:
            list(counted(workers.map(self.compile_one, stale), len(stale), "Compiling"))
        # A wheel takes all that is in this folder, also what an earlier build left.
        self.remove_other_modules(Path(self.build_lib))

    def set_flags(self, kernel: Kernel) -> None:
        """Give a module its flags, and make it depend on them."""
        kernel.extra_compile_args = flags(kernel, self.compiler.compiler_type)
        kernel.extra_link_args = [f"-fsanitize={SANITIZERS}"] if SANITIZERS else []
        command = getattr(self.compiler, "compiler_so", None)
        stamp = Path(self.build_temp, f"{kernel.name}.flags")
        record(stamp, repr([command, kernel.extra_compile_args, kernel.define_macros]))
        kernel.depends.append(str(stamp))

    def is_stale(self, kernel: Kernel) -> bool:
        """Return whether a module must be compiled."""
        built = Path(self.get_ext_fullpath(kernel.name))
        return self.force or is_older(built, kernel.sources + kernel.depends)

    def use_compiler_cache(self) -> None:
        """Compile through ccache if it is installed."""
        if self.compiler.compiler_type == "unix" and shutil.which("ccache"):
            os.environ.setdefault("CCACHE_BASEDIR", os.getcwd())  # so that clones share results
            if "ccache" not in self.compiler.compiler_so[0]:
                self.compiler.compiler_so = ["ccache", *self.compiler.compiler_so]

    def compile_one(self, kernel: Kernel) -> None:
        """Compile and link a module."""
        builder = copy.copy(self)
        # Twins share a source, so their object files need folders of their own.
        builder.build_temp = os.path.join(self.build_temp, "avx2" if kernel.avx2 else "baseline")
        builder.build_extension(kernel)

    def copy_extensions_to_source(self) -> None:
        """Put this build, and no other, into the checkout."""
        self.remove_other_modules(Path())
        for kernel in self.extensions:
            Path(self.get_ext_filename(kernel.name)).parent.mkdir(exist_ok=True)
        super().copy_extensions_to_source()

    def remove_other_modules(self, root: Path) -> None:
        """Delete compiled modules that this build does not keep current, lest one be imported."""
        wanted = {root / self.get_ext_filename(kernel.name) for kernel in self.extensions}
        for path in list((root / CORE).rglob("*")):
            if path.suffix in (".so", ".pyd") and path not in wanted:
                path.unlink()


def counted(results: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """Show progress: on one line of a terminal, or in a log at every tenth result."""
    for done, result in enumerate(results, 1):
        if sys.stdout.isatty():
            print(f"\r{label}: {done} of {total}", end="\n" if done == total else "", flush=True)
        elif done % 10 == 0 or done == total:
            print(f"{label}: {done} of {total}", flush=True)
        yield result


def is_older(made: Path, inputs: Iterable[str]) -> bool:
    """Return whether a file is missing, or older than one that it is made from."""
    return not made.exists() or any(os.path.getmtime(x) > made.stat().st_mtime for x in inputs)


def holds(path: Path, text: str) -> bool:
    """Return whether the file exists with this text."""
    return path.exists() and path.read_text(encoding="utf-8") == text


def record(path: Path, text: str) -> None:
    """Write the text if it is new, so that the file's time is that of the last change."""
    if not holds(path, text):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":  # a worker process may import this script again
    setup(
        cmdclass={"build_ext": BuildCore},
        ext_modules=wanted_kernels(),
        options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
    )
