"""Holding analognet and its peers to AVX2, on a processor that has AVX-512.

The peers read the environment as they load, so each width needs a process of its own.
"""

import os
import re

from analognet.engines.native import machine

_HELD = "BENCH_SPEED_AVX2"
# With the second, XLA compiles a whole loop as one function, instead of launching each operation by itself.
_XLA_FLAGS = (
    "--xla_cpu_multi_thread_eigen=false "
    "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=100000000"
)


def available() -> dict[str, str]:
    """What `--width` can be on this processor, each with its title."""
    features = machine.processor()[1].split(",")
    if "+avx512f" in features:
        return {"full": "AVX-512", "avx2": "held to AVX2"}
    return dict.fromkeys(("full", "avx2"), "AVX2") if "+avx2" in features else {"full": "full width"}


def environment(width: str) -> dict[str, str]:
    """The variables that give a new process this width, on one thread."""
    name, features = machine.processor()
    common = {"OPENBLAS_NUM_THREADS": "1", "XLA_FLAGS": _XLA_FLAGS}
    if "+avx512f" not in features.split(","):
        return common
    if width == "full":
        return common | {"XLA_FLAGS": f"{_XLA_FLAGS} --xla_cpu_prefer_vector_width=512"}
    return common | {
        _HELD: "1",
        "XLA_FLAGS": f"{_XLA_FLAGS} --xla_cpu_max_isa=AVX2",
        "NUMBA_CPU_NAME": name,
        "NUMBA_CPU_FEATURES": _without_avx512(features),
        "NPY_DISABLE_CPU_FEATURES": " ".join(_numpy_avx512_targets()),
        "OPENBLAS_CORETYPE": "Haswell",
    }


def held() -> bool:
    return _HELD in os.environ


def hold_our_kernels() -> None:
    """Do to analognet what the environment does to the peers. Call it before anything is compiled."""
    if held():
        name, features = machine.processor()
        narrowed = name, _without_avx512(features)
        machine.processor = lambda: narrowed  # type: ignore[assignment]


def using_avx512() -> list[str]:
    """Those of analognet and NumPy that would use AVX-512 in this process."""
    uses = {"analognet": "+avx512" in machine.processor()[1], "NumPy": bool(_numpy_avx512_targets())}
    return [name for name, used in uses.items() if used]


def _without_avx512(features: str) -> str:
    return re.sub(r"\+(?=avx512|avx10|evex)", "-", features)


def _numpy_avx512_targets() -> list[str]:
    """Their names change from one release of NumPy to the next."""
    from numpy import show_config

    found = show_config("dicts")["SIMD Extensions"].get("found", [])
    return [name for name in found if name.startswith(("AVX512", "X86_V4"))]
