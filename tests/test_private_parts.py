"""The private parts of other libraries that agestock leans on. pyproject.toml caps those libraries' versions.

Run this first when raising a cap: it says what has moved, where the kernels would only crash.
"""

import pkgutil

import pytest

PRIVATE_PARTS = {
    "numerics/compilation.py": [
        "numba.core.caching:Cache._guard_against_spurious_io_errors",
        "numba.core.caching:Cache._load_overload",
        "numba.core.caching:Cache.load_overload",
        "numba.core.ccallback:CFunc.enable_caching",
        "numba.core.codegen:get_host_cpu_features",
        "numba.core.compiler_lock:global_compiler_lock",
        "numba.core.cpu:CPUTargetOptions._nrt",
        "numba.core.runtime:rtsys.initialize",
    ],
    "numerics/linking.py": [
        "llvmlite.binding:create_pass_builder",
        "llvmlite.binding:create_pipeline_tuning_options",
        "numba.core.codegen:JITCodeLibrary._finalize_final_module",
        "numba.core.codegen:JITCodeLibrary._optimize_final_module",
        "numba.core.codegen:JITCodeLibrary.get_pointer_to_function",
        "numba.core.codegen:JITCPUCodegen.set_env",
        "numba.core.compiler:Compiler",
    ],
    "numerics/lanes.py": ["numba.core.cgutils:get_or_insert_function"],
}


@pytest.mark.parametrize(("user", "name"), [(user, name) for user, names in PRIVATE_PARTS.items() for name in names])
def test_a_private_part_is_still_there(user, name):
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        found = None
    assert found is not None, f"{name} has moved, and {user} needs it."
