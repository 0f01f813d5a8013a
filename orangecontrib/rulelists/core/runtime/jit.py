"""Compiles and caches kernels. This imports numba, so it is itself imported only by a fit."""

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

from .kernel_cache import cache_folder


def _if_known(**options: Any) -> dict[str, Any]:
    """Those of some private options that this numba takes. They only make compiling or running quicker."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# numpy's error model drops the check on each division, which would stop loops from being vectorised.
_OPTIONS = {"nogil": True, "error_model": "numpy"} | _if_known(no_cfunc_wrapper=True, no_rewrites=True)
# Helpers allocate nothing, so they need no reference counts, which are much of the code to compile.
_HELPER_OPTIONS = _OPTIONS | _if_known(no_cpython_wrapper=True, _nrt=False)
_importing = threading.Lock()


def kernel(signature: str, *, brief: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Compiles a function at once, for this one signature, or loads it from the cache.

    A `brief` kernel keeps the GIL, since waiting to get it back would take longer than its work.
    """
    options = _OPTIONS | {"nogil": not brief}

    def compile_(function: Callable[..., Any]) -> Any:
        if cache_folder():
            # The cache rests on numba's private parts, so it may fail in any way. Other errors come again below.
            with suppress(Exception):
                from .numba_cache import KernelCache

                cached = numba.njit(**options)(function)
                cached._cache = KernelCache(function)
                cached.compile(signature)
                cached.disable_compile()
                return cached
        return numba.njit(signature, **options)(function)

    return compile_


def helper(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It is compiled, and cached, as part of them."""
    return numba.njit(**_HELPER_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A helper for an innermost loop, where a call would cost more than the work."""
    return numba.njit(**_HELPER_OPTIONS, **_if_known(forceinline=True))(function)


@intrinsic
def popcount(_context: Any, _word: Any) -> Any:
    return numba.int64(numba.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_context: Any, _word: Any) -> Any:
    """The index of the lowest set bit."""
    return numba.uint64(numba.uint64), lambda c, builder, _s, args: builder.cttz(args[0], _false(c))


@intrinsic
def leading_zeros(_context: Any, _word: Any) -> Any:
    return numba.int64(numba.uint64), lambda c, builder, _s, args: builder.ctlz(args[0], _false(c))


@intrinsic
def add_four(_context: Any, array: Any, index: Any, four: Any) -> Any:
    """Adds a tuple of four floats to a flat array from `index` on, in one instruction, which numba would not do."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        kind = ir.VectorType(ir.DoubleType(), 4)
        place = builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())
        vector = ir.Constant(kind, None)
        for lane in range(4):
            vector = builder.insert_element(vector, builder.extract_value(args[2], lane), ir.IntType(32)(lane))
        builder.store(builder.fadd(builder.load(place, align=8), vector), place, align=8)

    return numba.void(array, index, four), build


def _false(context: Any) -> Any:
    return context.get_constant(numba.boolean, False)


class _Announcer(event.Listener):
    """Listens for compiling. numba tells it of each function that is not in the cache, and so has to be compiled."""

    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce
        self._thread = threading.get_ident()

    def on_start(self, _event: event.Event) -> None:
        if threading.get_ident() == self._thread:
            self._announce()

    def on_end(self, _event: event.Event) -> None:
        pass


@contextmanager
def watching(announce: Callable[[], None]) -> Iterator[None]:
    """For importing kernels, one thread at a time. While any compile, it calls `announce`, which may raise."""
    while not _importing.acquire(timeout=0.05):
        announce()
    collecting = gc.isenabled()
    try:
        gc.disable()  # Compiling makes millions of objects, and each collection would walk all of Orange's too.
        with event.install_listener("numba:compile", _Announcer(announce)):
            yield
    finally:
        if collecting:
            gc.enable()
        _importing.release()
