"""Compile every kernel, name the dependencies, and ship `configs/` inside the package."""

import multiprocessing
import os
import sys
import sysconfig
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
FLAGS = ["/O2", "/std:c++17", "/fp:precise"] if sys.platform == "win32" else GCC_FLAGS
# Further flags for compiler and linker, as `make sanitize` needs.
EXTRA_FLAGS = os.environ.get("BEAMPARSE_FLAGS", "").split()
# With the stable ABI, one wheel serves Python 3.11 and later. A free-threaded Python has none.
IS_STABLE = not sysconfig.get_config_var("Py_GIL_DISABLED")
ABI = {"py_limited_api": True, "define_macros": [("Py_LIMITED_API", "0x030B0000")]}
ABI = ABI if IS_STABLE else {}

kernels = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["beamparse/linear"],
        depends=["beamparse/linear/simd.h", "beamparse/linear/dense.h"],
        extra_compile_args=FLAGS + EXTRA_FLAGS,
        extra_link_args=EXTRA_FLAGS,
        language="c++",
        **ABI,
    )
    for source in sorted(Path("beamparse").rglob("*.pyx"))
]

# Cython's support code is compiled once, not into every kernel.
SUPPORT = "beamparse._cython_support"
kernels.append(Extension(SUPPORT, ["build/kernels/_cython_support.c"], **ABI))
Path("build/kernels").mkdir(parents=True, exist_ok=True)

# ONNX Runtime cannot be installed with musl, as on Alpine, and no marker can say so. Models
# without an encoder do not need it.
HAS_MUSL = "musl" in (sysconfig.get_config_var("HOST_GNU_TYPE") or "")
FOR_ENCODERS = ["onnxruntime>=1.20", "protobuf>=4.25"]

setup(
    install_requires=[
        "conllu>=5.0.1",
        "isal>=1.6.1",
        "numpy>=1.26",
        "pydantic>=2.7",
        "regex>=2024.5.15",
        "rich>=13.7",
        "safetensors>=0.4.5",
        "scikit-learn>=1.4",
        "scipy>=1.11.1",
        "tokenizers<1,>=0.20",  # 1.0 has another interface, and transformers does not take it.
        "typer>=0.19",
        *([] if HAS_MUSL else FOR_ENCODERS),
    ],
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
    options={
        # A kernel for one version of Python, left in build/lib, would be imported before ours.
        "build": {"build_base": "build/package"},
        "build_ext": {"parallel": os.cpu_count()},
        "bdist_wheel": {"py_limited_api": "cp311"} if IS_STABLE else {},
    },
)
