"""Compile the numba kernels into one object file that needs nothing of numba to run."""

import re
from typing import Any

from llvmlite import binding

from seisdenoise.native.simd import CPU_FEATURES, CPU_NAME


def target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu=CPU_NAME, features=CPU_FEATURES, opt=3, jit=True)


def _without_runtime(code: str) -> str:
    """Numba's wrappers call its runtime to report exceptions. No kernel raises, so those calls become traps."""
    declaration = r'^declare (.*?@"?numba_gil_\w+"?\(.*?\)).*$'
    code = re.sub(declaration, r"define internal \1 {\n call void @llvm.trap()\n unreachable\n}", code, flags=re.M)
    return code if "declare void @llvm.trap" in code else f"{code}\ndeclare void @llvm.trap()\n"


def compile_kernels() -> bytes:
    import numba

    from seisdenoise.native.kernels import exported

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
    return bytes(target_machine().emit_object(library))
