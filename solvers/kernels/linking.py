"""A shorter way through Numba, for a function that only kernels call.

Numba optimises each function and makes machine code of it, and does both again within each caller.
Here that is left to the kernel, which saves a third of the time to compile.
"""

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary


class _ToBeLinked(JITCodeLibrary):
    """Code that stays as it was written down, and is never run from here."""

    def _optimize_functions(self, module: object) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "_ToBeLinked":
        """Numba asks for it only to call `set_env`, which writes into the machine code."""
        return self

    def set_env(self, name: str, environment: object) -> None:
        pass


class ForLinking(compiler.Compiler):
    def define_pipelines(self) -> list[compiler.PassManager]:
        state = self.state
        state.library = _ToBeLinked(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()
