"""Numba's compiler with our shortcuts, which are in force only while it compiles a kernel."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any

from numba.core import compiler, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import register_pass

from refmv.kernels.compiler.calls import call_type
from refmv.kernels.compiler.library import Library
from refmv.kernels.compiler.lowering import ShortLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _ShortLowering(typed_passes.BaseNativeLowering):
    _name: Any = "refmv_lowering"
    lowering_class = ShortLower


class Pipeline(compiler.Compiler):
    def define_pipelines(self) -> Any:
        [manager] = super().define_pipelines()
        unused: list[Any] = [typed_passes.NopythonRewrites]  # it fuses array expressions
        if not any(isinstance(value, CodeType) for value in self.state.func_id.code.co_consts):
            unused.append(untyped_passes.InlineClosureLikes)
        manager.passes = [
            (_ShortLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
            if step not in unused
        ]
        manager.finalize()
        return [manager]

    def compile_extra(self, func: Any) -> Any:
        # Numba's compiler lock is held, so no other code is compiled meanwhile.
        with (
            _replaced(self.state.targetctx.codegen(), "_library_class", Library),
            _replaced(types.functions.BaseFunction, "get_call_type", call_type),
        ):
            result = super().compile_extra(func)
        if not self.state.flags.no_cpython_wrapper:  # helpers had no machine code to hold theirs
            for environment in result._find_referenced_environments():
                result.library.codegen.set_env(environment.env_name, environment)
        return result


@contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    usual = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, usual)
