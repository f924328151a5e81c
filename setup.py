"""Build the Cython kernels. SDOP_CHECKED=1 adds checks of invariants and bounds, and AddressSanitizer."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("SDOP_CHECKED") == "1"

if sys.platform == "win32":
    compile_flags, link_flags = ["/O2"], []
else:
    # -fopenmp-simd only honours the loop pragmas; it links no OpenMP runtime. Nothing here reads
    # errno or traps, and without those two flags loops with sqrt or a comparison stay scalar.
    compile_flags, link_flags = ["-O3", "-g0", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"], []
    compile_flags.append("-Wno-uninitialized")  # GCC 12 warns of its own AVX-512 headers
if CHECKED:
    link_flags = ["-fsanitize=address"]
    compile_flags += [*link_flags, "-O1", "-g", "-fno-omit-frame-pointer"]


def extension(name: str, source: str, language: str | None = None) -> Extension:
    return Extension(
        f"sdop.{name}",
        [source],
        language=language,
        define_macros=[("SDOP_CHECKED", str(int(CHECKED)))],
        include_dirs=["sdop/kernels"],
        depends=sorted(path.as_posix() for path in Path("sdop/kernels").rglob("*.h")),
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
    )


sources = sorted(Path("sdop").rglob("*.pyx"))
kernels = [extension(".".join(path.with_suffix("").parts[1:]), path.as_posix(), "c++") for path in sources]
setup(
    ext_modules=cythonize(
        # One shared copy of Cython's array-view code halves the time of the build.
        [*kernels, extension("_views", "sdop/_views.c")],
        shared_utility_qualified_name="sdop._views",
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
