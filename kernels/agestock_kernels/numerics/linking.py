"""Makes Numba optimise a kernel once, together with all that it calls.

Left alone, Numba optimises every function and makes machine code for it, and does so again inside each of its callers.
A kernel whose calls go ten deep then takes minutes to compile. Here a helper is only translated. The kernel that
calls it links it in as a private function, which also lets LLVM drop the arguments that it does not use.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _HelperCode(JITCodeLibrary):
    """Code that is never run on its own, and so has no address and no environment."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _KernelCode(JITCodeLibrary):
    def finalize(self) -> None:
        self._own_functions = {
            function.name for function in self._final_module.functions if not function.is_declaration
        }
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self._own_functions:
                function.linkage = binding.Linkage.internal
        self._optimise()

    def _optimise(self) -> None:
        super()._optimize_final_module()


class _ShortLoopsCode(_KernelCode):
    """For loops of a few turns, where unrolling and vectorising cost more than they save."""

    def _optimise(self) -> None:
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = options.loop_unrolling = options.slp_vectorization = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class HelperCompiler(Compiler):
    code = _HelperCode

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = self.code(target.codegen(), "agestock")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


class KernelCompiler(HelperCompiler):
    code = _KernelCode


class ShortLoopsCompiler(HelperCompiler):
    code = _ShortLoopsCode
