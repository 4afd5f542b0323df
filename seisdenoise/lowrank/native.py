"""Compile the numba kernels once, and call the cached machine code.

Numba's own cache would cost every process most of a second, for importing and starting numba.
The kernels take only pointers and integers, so llvmlite alone can load them.
"""

import ctypes
import hashlib
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding

from seisdenoise.lowrank import cache
from seisdenoise.lowrank.simd import CPU_FEATURES, CPU_NAME, LANES

_loading = threading.Lock()
_engines: list[Any] = []


def _target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu=CPU_NAME, features=CPU_FEATURES, opt=3, jit=True)


def _cache_name() -> str:
    digest = hashlib.sha256(f"{llvmlite.__version__} {CPU_NAME} {CPU_FEATURES} {LANES}".encode())
    for source in [Path(__file__), *sorted(Path(__file__).with_name("kernels").glob("*.py"))]:
        digest.update(source.read_bytes())
    return f"kernels-{digest.hexdigest()[:24]}.bin"


def _without_runtime(code: str) -> str:
    """Numba's wrappers call its runtime to report exceptions. No kernel raises, so those calls become traps."""
    declaration = r'^declare (.*?@"?numba_gil_\w+"?\(.*?\)).*$'
    code = re.sub(declaration, r"define internal \1 {\n call void @llvm.trap()\n unreachable\n}", code, flags=re.M)
    return code if "declare void @llvm.trap" in code else f"{code}\ndeclare void @llvm.trap()\n"


def _compile() -> bytes:
    import numba

    from seisdenoise.lowrank.kernels import exported

    library = None
    for function in exported.KERNELS:
        compiled = numba.cfunc(function.signature, error_model="numpy", forceinline=True)(function)
        module = binding.parse_assembly(_without_runtime(compiled.inspect_llvm()))
        for other in module.functions:
            if other.name != compiled.native_name and not other.is_declaration:
                other.linkage = "internal"
        module.get_function(compiled.native_name).name = f"seisdenoise_{function.__name__}"
        if library is None:
            library = module
        else:
            library.link_in(module)
    return bytes(_target_machine().emit_object(library))


def prepare(announce: Callable[[str], None] = lambda _message: None) -> Any:
    """Load the kernels, compiling them first if no cached copy fits this processor."""
    with _loading:
        if not _engines:
            name = _cache_name()
            code = cache.load(name)
            if code is None:
                with cache.exclusive_folder() as folder:
                    code = cache.load(name)
                    if code is None:
                        kept = f"once; they are kept in {folder}" if folder else "set SEISDENOISE_CACHE to keep them"
                        announce(f"compiling the kernels for this processor ({kept})")
                        code = _compile()
                        if folder:
                            cache.store(folder, name, code)
            engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target_machine())
            engine.add_object_file(binding.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _engines.append(engine)
    return _engines[0]


_functions: dict[str, Any] = {}


def call(name: str, *arguments: np.ndarray | int) -> None:
    """Run a kernel. Arrays go by address, so the caller vouches for their type, size and order."""
    if name not in _functions:
        kinds = [ctypes.c_void_p if isinstance(x, np.ndarray) else ctypes.c_int64 for x in arguments]
        _functions[name] = ctypes.CFUNCTYPE(None, *kinds)(prepare().get_function_address(f"seisdenoise_{name}"))
    _functions[name](*(x.ctypes.data if isinstance(x, np.ndarray) else x for x in arguments))
