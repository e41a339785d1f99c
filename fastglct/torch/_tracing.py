"""PyTorch's compiler and tracers cannot see into our engine. Each must step aside, or be refused."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import torch

Result = TypeVar("Result")


def _refusal(tracer: str) -> NotImplementedError:
    return NotImplementedError(
        f"{tracer} cannot capture fastglct's transforms, whose steps depend on their parameters' "
        "values; export a product with the transform's matrix() in their place"
    )


def uncompiled(function: Callable[..., Result], *arguments: Any) -> Result:
    """Under `torch.compile`, break the graph here: the steps depend on the parameters' values."""
    if hasattr(torch.compiler, "is_exporting") and torch.compiler.is_exporting():
        raise _refusal("torch.export")
    if torch.compiler.is_compiling():
        return cast(Result, torch.compiler.disable(function)(*arguments))
    if "torch._dynamo" in sys.modules:  # it may have given up on our caller, and still compile what we call
        return cast(Result, _shielded_call()(function, *arguments))
    return function(*arguments)


@functools.cache
def _shielded_call() -> Any:
    return torch.compiler.disable(lambda function, *arguments: function(*arguments))


def refuse_tracers() -> None:
    """These would record a result as a constant. `jit.trace` alone records the call itself."""
    proxy = torch._C._TorchDispatchModeKey.PROXY  # noqa: SLF001
    if torch._C._get_dispatch_mode(proxy) or torch._ops._get_dispatch_mode_pre_dispatch(proxy):  # noqa: SLF001
        raise _refusal("make_fx")
    if "torch.onnx" in sys.modules and torch.onnx.is_in_onnx_export():
        raise _refusal("torch.onnx.export")
