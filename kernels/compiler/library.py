"""LLVM's share of compiling a kernel, in one pass.

Numba optimises every helper twice and makes machine code of it, and then does the same to each
caller. Here a helper stays as it was lowered, and only a whole kernel is optimised.
"""

import copy
from functools import cached_property
from typing import Any

from llvmlite import binding, ir
from numba.core import config
from numba.core.codegen import JITCodeLibrary
from numba.core.runtime.nrt import rtsys

_COUNTERS = ("NRT_incref", "NRT_decref")


class Library(JITCodeLibrary):
    _wrapper: Any = None
    _returns_arrays = False

    @property
    def codegen(self) -> Any:
        if self._wrapper is not None:
            return self._codegen
        without_machine_code = copy.copy(self._codegen)
        without_machine_code.set_env = lambda name, environment: None
        return without_machine_code

    def add_ir_module(self, module: Any) -> None:
        defined = [function for function in module.functions if function.blocks]
        if module.name == "wrapper":  # it only unpacks Python's arguments
            for function in defined:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
            self._wrapper = binding.parse_assembly(str(module))
        elif module.name != "cfunc_wrapper":
            self._returns_arrays |= any(map(_may_return_arrays, defined))
            super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    @cached_property
    def counts_references(self) -> bool:
        """Links the helpers in, and says whether any array has to be kept alive or freed."""
        module = self._final_module
        own = {function.name for function in _defined(module)}
        for library in dict.fromkeys(self._linking_libraries):
            if library is not rtsys.library:
                self._reload_init.update(library._reload_init)
                module.link_in(library._get_module_for_linking(), preserve=True)
        self._linking_libraries.clear()
        counts = self._returns_arrays or _allocates(module)
        if not counts:
            _stop_counting(module)
        for function in _defined(module):
            if function.name not in own:
                function.linkage = "internal"
        return counts

    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        module, counts = self._final_module, self.counts_references
        if self._wrapper is None:
            self._finalized = True
            return
        module.link_in(self._wrapper)
        if any(function.name.startswith("NRT_") for function in module.functions):
            self._linking_libraries.append(rtsys.library)
        for library in dict.fromkeys(self._linking_libraries):
            module.link_in(library._get_module_for_linking(), preserve=True)
        module.verify()
        if counts and config.OPT:
            self._prune_counting()
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        self._finalize_final_module()

    def _prune_counting(self) -> None:
        passes = binding.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        passes.run(self._final_module, self._codegen._pass_builder())


def _defined(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


def _may_return_arrays(function: Any) -> bool:
    """Numba's first argument points at the result, and an array is a structure with pointers."""
    result = getattr(function.args[0].type, "pointee", None) if function.args else None
    return result is None or (isinstance(result, ir.Aggregate) and _holds_pointer(result))


def _holds_pointer(kind: Any) -> bool:
    return kind.is_pointer or (
        isinstance(kind, ir.Aggregate) and any(map(_holds_pointer, kind.elements))
    )


def _allocates(module: Any) -> bool:
    names = {function.name for function in module.functions}.difference(_COUNTERS)
    return any(name.startswith(("NRT_", "numba_list", "numba_dict", "numba_set")) for name in names)


def _stop_counting(module: Any) -> None:
    """Code that neither makes nor returns an array sees only arrays that its caller keeps alive."""
    used = [function.name for function in module.functions if function.name in _COUNTERS]
    if used:
        empty = "".join(f"define void @{name}(ptr %p) alwaysinline {{ ret void }}" for name in used)
        module.link_in(binding.parse_assembly(empty))
        for name in used:
            module.get_function(name).name = "uncounted"
