"""Numba pipelines in which indices are never negative, and inlined code is optimised only once.

Numba otherwise tests each signed index, to count from the end as Python does. In the tight
loops here that is a large share of the instructions.
"""

import contextlib
import functools
import gc
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import ir
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

_NEEDLESS = (NopythonRewrites, InlineClosureLikes)  # kernels have no array expressions or closures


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
            library = self.state.targetctx.codegen().create_library("kernel")
            library.enable_object_caching()
            if self.state.library is None and library._shared_module is None:
                library._optimize_functions = functools.partial(_set_layout, library)
                library._optimize_final_module = functools.partial(self.optimize, library)
                self.state.library = library
        with contextlib.suppress(Exception):
            [passes] = super().define_pipelines()
            passes.add_pass_after(_UnsignedIndices, NopythonRewrites)
            passes.passes = [step for step in passes.passes if step[0] not in _NEEDLESS]
            passes.finalize()
            return [passes]
        return super().define_pipelines()

    def compile_extra(self, function: Any) -> Any:
        """Compile with the collector of cycles paused, since Numba makes millions of objects."""
        if not gc.isenabled():  # as it is while a kernel's helpers are compiled
            return super().compile_extra(function)
        gc.disable()
        try:
            return _with_deep_stack(super().compile_extra, function)
        finally:
            gc.enable()

    def optimize(self, library: Any) -> None:
        """One run of LLVM's passes, where Numba makes two in order to prune reference counts.

        Unrolling loops of vectors, or optimising the wrapper that Python calls, gains nothing.
        """
        try:
            tuning = llvm.create_pipeline_tuning_options(3)
            tuning.loop_unrolling = tuning.loop_interleaving = False
            builder = llvm.create_pass_builder(library._codegen._tm, tuning)
            for function in library._final_module.functions:
                if function.name.startswith("_ZN7cpython"):
                    function.add_function_attribute("noinline")
                    function.add_function_attribute("optnone")
            builder.getModulePassManager().run(library._final_module, builder)
        except Exception:
            type(library)._optimize_final_module(library)


class Inlined(UnsignedIndexing):
    """A pipeline for helpers, which Numba would compile alone and then again in each caller."""

    def optimize(self, library: Any) -> None:
        _only_for_linking(library)


def _with_deep_stack(call: Any, argument: Any) -> Any:
    """CPython keeps frames in small chunks, and maps and unmaps one at each call across an edge.

    This frame is so large that it gets a chunk that holds all of Numba's recursion.
    """
    return call(argument)


_with_deep_stack.__code__ = _with_deep_stack.__code__.replace(co_stacksize=1 << 17)


def _set_layout(library: Any, module: Any) -> None:
    module.data_layout = library._final_module.data_layout


def _only_for_linking(library: Any) -> None:
    """Callers get a copy of the code, and the original is marked as needing no machine code."""
    with contextlib.suppress(Exception):
        modules = library._final_module.clone(), library._final_module
        for module, linkage in zip(modules, ("linkonce_odr", "available_externally"), strict=True):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name != "internal":
                    function.linkage = linkage
            library._shared_module = modules[0]
