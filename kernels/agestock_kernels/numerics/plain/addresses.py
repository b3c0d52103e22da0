"""The twins of pointers, and of calls by address. An array's address is real, and a function's is its `id`."""

import ctypes
import threading
from collections.abc import Callable
from typing import Any

_functions: dict[int, Callable[[Any], None]] = {}


class _Stack(threading.local):
    def __init__(self) -> None:
        self.blocks: list[Any] = []


_stack = _Stack()


class EntryPoint:
    def __init__(self, function: Callable[[Any], None]) -> None:
        self.address = id(function)
        _functions[self.address] = function


def pointer(address: int) -> ctypes.c_void_p:
    return ctypes.c_void_p(int(address))


def call_address(address: int, arguments: Any) -> None:
    depth = len(_stack.blocks)
    try:
        _functions[address](pointer(arguments.ctypes.data))
    finally:
        del _stack.blocks[depth:]


def stack_memory(size: int) -> ctypes.c_void_p:
    """The memory lasts until the call by address that is under way returns."""
    block = (ctypes.c_double * ((size + 7) // 8))()
    _stack.blocks.append(block)
    return pointer(ctypes.addressof(block))
