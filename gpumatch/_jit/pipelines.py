"""Numba pipelines in which indices are never negative, and inlined code is optimised only once.

Numba otherwise tests each signed index, to count from the end as Python does. In the tight
loops here that is a large share of the instructions.
"""

import contextlib
import functools
from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):
    _name = "gpumatch_unsigned_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        with contextlib.suppress(Exception):
            for node, signature in list(state.calltypes.items()):
                indexes = isinstance(node, ir.SetItem) or getattr(node, "op", None) == "getitem"
                if indexes and isinstance(signature.args[0], types.Array):
                    array, index, *value = signature.args
                    changed = signature.replace(args=(array, _unsigned(index), *value))
                    del state.calltypes[node]
                    state.calltypes[node] = changed
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.Tuple([_unsigned(part) for part in index])
    return types.uintp if isinstance(index, types.Integer) else index


class UnsignedIndexing(Compiler):
    def define_pipelines(self) -> list[Any]:
        with contextlib.suppress(Exception):
            [passes] = super().define_pipelines()
            passes.add_pass_after(_UnsignedIndices, NopythonRewrites)
            passes.finalize()
            return [passes]
        return super().define_pipelines()


class Inlined(UnsignedIndexing):
    """Numba would optimise a function and make its machine code, and then again in each caller."""

    def define_pipelines(self) -> list[Any]:
        with contextlib.suppress(Exception):
            library = self.state.targetctx.codegen().create_library("inlined")
            library.enable_object_caching()
            if self.state.library is None and library._shared_module is None:
                library._optimize_functions = lambda module: None
                library._optimize_final_module = functools.partial(_only_for_linking, library)
                self.state.library = library
        return super().define_pipelines()


def _only_for_linking(library: Any) -> None:
    """Callers get a copy of the code, and the original is marked as needing no machine code."""
    with contextlib.suppress(Exception):
        modules = library._final_module.clone(), library._final_module
        for module, linkage in zip(modules, ("linkonce_odr", "available_externally"), strict=True):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name != "internal":
                    function.linkage = linkage
            library._shared_module = modules[0]
