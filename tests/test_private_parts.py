"""The private parts of other libraries that agestock leans on. pyproject.toml caps those libraries' versions.

Run this first when raising a cap: it says what has moved, where the kernels would only crash.
"""

import pkgutil

import pytest

PRIVATE_PARTS = {
    "numerics/compilation.py": [
        "numba.core.ccallback:CFunc.compile",
        "numba.core.codegen:get_host_cpu_features",
        "numba.core.compiler_lock:global_compiler_lock",
        "numba.core.cpu:CPUTargetOptions._nrt",
    ],
    "numerics/kernel_cache.py": [
        "numba.core.caching:NullCache.load_overload",
        "numba.core.caching:NullCache.save_overload",
        "numba.core.codegen:CPUCodegen.magic_tuple",
        "numba.core.codegen:JITCodeLibrary.has_dynamic_globals",
        "numba.core.compiler:CompileResult._rebuild",
        "numba.core.compiler:CompileResult._reduce",
        "numba.core.runtime:rtsys.initialize",
        "numba.core.serialize:dumps",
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
