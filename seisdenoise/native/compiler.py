"""Compile the numba kernels into one object file that needs nothing of numba to run."""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from llvmlite import binding

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.native.simd import CPU_FEATURES, CPU_NAME


def target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(cpu=CPU_NAME, features=CPU_FEATURES, opt=3, jit=True)


def _without_runtime(code: str) -> str:
    """Numba's wrappers call its runtime to report exceptions. No kernel raises, so those calls become traps."""
    declaration = r'^declare (.*?@"?(?:numba_|NRT_|Py)\w+"?\(.*?\)).*$'
    code = re.sub(declaration, r"define internal \1 {\n call void @llvm.trap()\n unreachable\n}", code, flags=re.M)
    code = re.sub(r'^(@"?PyExc_\w+"?) = external global i8', r"\1 = internal global i8 0", code, flags=re.M)
    return code if "declare void @llvm.trap" in code else f"{code}\ndeclare void @llvm.trap()\n"


def _object_code() -> bytes:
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


def compile_kernels() -> bytes:
    """In a process of its own, which no setting of numba's reaches: the code is cached for every later run."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    try:
        # Numba also reads a settings file in the current folder.
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            cwd=Path(__file__).parent,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if not done.returncode:
            return done.stdout
        cause = (done.stderr.decode(errors="replace").strip() or f"status {done.returncode}").splitlines()[-1]
    except OSError as error:
        cause = f"{sys.executable}: {error.strerror}"
    raise SeisdenoiseError(f"the kernels cannot be compiled ({cause}); reinstall numba, or give --solver exact")


if __name__ == "__main__":
    sys.stdout.buffer.write(_object_code())
