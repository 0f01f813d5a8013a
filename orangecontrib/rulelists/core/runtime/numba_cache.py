"""Keeps compiled kernels in our own folder, under our own stamp. It builds on numba's private classes.

If those change, importing this may fail, and `jit` then does without a cache.
"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching

from .kernel_cache import cache_folder, stamp


class _Locator:
    """Tells numba's cache of our own folder and stamp, in place of its own search for them."""

    @classmethod
    def from_function(cls, _function: Any, _file: str) -> _Locator:
        return cls()

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return stamp()

    def get_disambiguator(self) -> str:
        return "kernel"


class KernelCache(caching.FunctionCache):
    """Caches a kernel. Whatever is wrong with its files costs a compile, and never a fit."""

    class _impl_class(caching.CompileResultCacheImpl):
        """Stamps the machine code itself.

        numba stamps only its index, which it writes first. If the code then cannot be written, a current index points
        to the code of the release before.
        """

        _locator_classes = (_Locator,)

        def reduce(self, result: Any) -> tuple[str, Any]:
            return stamp(), super().reduce(result)

        def rebuild(self, context: Any, saved: tuple[Any, ...]) -> Any:
            return super().rebuild(context, saved[1]) if saved[0] == stamp() else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(Exception):
                self.flush()  # Or saving would trip over the same index.
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)
