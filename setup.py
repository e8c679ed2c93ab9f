"""Compile every kernel, and ship the top-level `configs/` inside the package."""

import multiprocessing
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

# The compiler may not fuse a product with a sum: one seed must give one model on every processor.
GCC_FLAGS = [
    "-O3",
    "-g0",
    "-std=c++17",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-Wno-unused-function",
]
FLAGS = ["/O2"] if sys.platform == "win32" else GCC_FLAGS
# Further flags for compiler and linker, as `make sanitize` needs.
EXTRA_FLAGS = os.environ.get("BEAMPARSE_FLAGS", "").split()

kernels = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["beamparse/linear"],
        depends=["beamparse/linear/simd.h", "beamparse/linear/dense.h"],
        extra_compile_args=FLAGS + EXTRA_FLAGS,
        extra_link_args=EXTRA_FLAGS,
        language="c++",
    )
    for source in sorted(Path("beamparse").rglob("*.pyx"))
]

# Cython's support code is compiled once, not into every kernel.
SUPPORT = "beamparse._cython_support"
kernels.append(Extension(SUPPORT, ["build/kernels/_cython_support.c"]))
Path("build/kernels").mkdir(parents=True, exist_ok=True)

setup(
    packages=[*find_packages(include=["beamparse*"]), "beamparse.configs"],
    package_dir={"beamparse.configs": "configs"},
    package_data={
        "": ["py.typed", "*.pyi", "models/*"],
        "beamparse.configs": ["*.toml", "*/*.toml", "languages/*"],
    },
    include_package_data=False,
    ext_modules=cythonize(
        kernels,
        build_dir="build/kernels",
        # Only a forked worker would not run this file again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        shared_utility_qualified_name=SUPPORT,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
