"""Builds the kernels: every .pyx under src_cython, once for each instruction set.

An editable install builds them only for this processor, which saves up to two thirds of the time.

Environment switches, all off by default:
  DYPY_ALL_BUILDS=1  every instruction set in an editable install too
  DYPY_NO_OPENMP=1  a serial library
  DYPY_CHECKED=1    bounds checks, AddressSanitizer and UBSan
  DYPY_WIDTH=1|2|4|8  the baseline build's vector width, to test other machines' layouts on this one
"""

import gc
import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError

SOURCES = Path("src_cython")
CHECKED = os.environ.get("DYPY_CHECKED") == "1"
WIDTH = os.environ.get("DYPY_WIDTH")
# Cython's own support code is most of a small module, so all modules share one copy of it.
SUPPORT = "dypy._kernels.support"
ISA_FLAGS = {"baseline": [], "avx2": ["-mavx2"], "avx512": ["-mavx512f", "-mavx512dq", "-mavx512vl"]}
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "infer_types": False,
    "binding": False,
    "auto_pickle": False,
    "emit_code_comments": CHECKED,
}
# A fused multiply-add rounds differently, and the same seed must give the same numbers on every processor.
GNU_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv", "-Wno-psabi"]
# GCC would fuse the passes over a lattice's row, and then fail to make vector code of them.
KEEP_LOOPS_APART = "-fno-loop-unroll-and-jam"
MSVC_FLAGS = ["/O2", "/fp:precise"]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
X86_PROBE = 'int main(void) { return !__builtin_cpu_supports("avx2"); }'
OPENMP_PROBE = """
#include <omp.h>
int probe(void) {
    int threads = 0;
    #pragma omp parallel reduction(+:threads)
    threads += omp_get_thread_num() >= 0;
    return threads;
}
int main(void) { return !probe(); }
"""


def extensions() -> list[Extension]:
    headers = sorted(str(path) for pattern in ("*.pxd", "*.h") for path in SOURCES.rglob(pattern))
    return [Extension(SUPPORT, [])] + [
        Extension(f"dypy._kernels.{name}", [source.as_posix()], include_dirs=[str(SOURCES)], depends=headers)
        for source in sorted(SOURCES.rglob("*.pyx"))
        for name in (["machine"] if source.stem == "machine" else [f"{isa}.{source.stem}" for isa in ISA_FLAGS])
    ]


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        compile_flags, link_flags = self.openmp_flags(msvc)
        compile_flags += MSVC_FLAGS if msvc else GNU_FLAGS
        if not msvc and self.compiles("int main(void) { return 0; }", ["-Werror", KEEP_LOOPS_APART]):
            compile_flags.append(KEEP_LOOPS_APART)
        if CHECKED:
            compile_flags += ["-O1", "-g", *SANITIZERS]
            link_flags += SANITIZERS
        builds = self.instruction_sets()
        compile_flags.append(f"-DDYPY_BUILDS={sum(1 << index for index, isa in enumerate(ISA_FLAGS) if isa in builds)}")
        self.extensions[:] = [own for own in self.extensions if own.name.split(".")[-2] in ("_kernels", *builds)]

        # setuptools looks only at file times, and would keep modules that were built with other flags.
        stamp = Path(self.build_temp, "flags.txt")
        setting = repr((getattr(self.compiler, "compiler_so", None), compile_flags, WIDTH))
        self.force = self.force or not stamp.exists() or stamp.read_text() != setting
        stamp.unlink(missing_ok=True)
        generated = self.generate_c()
        for extension in self.extensions:
            *_, isa, name = extension.name.split(".")
            # A copy for each instruction set, since an object file is named after its source.
            copy = Path(self.build_temp, isa, f"{name}.c")
            copy.parent.mkdir(parents=True, exist_ok=True)
            extension.sources = [str(shutil.copy2(generated[name], copy))]
            extension.extra_compile_args = compile_flags + ISA_FLAGS.get(isa, ["-O1"])
            extension.extra_link_args = link_flags
            if WIDTH and isa == "baseline":
                extension.define_macros.append(("DYPY_WIDTH", WIDTH))
        super().build_extensions()
        stamp.write_text(setting)

    def instruction_sets(self) -> list[str]:
        # MinGW does not align the stack for AVX.
        target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
        is_x86 = "x86_64" in target and "arm64" not in target and self.compiler.compiler_type == "unix"
        if not (is_x86 and self.compiles(X86_PROBE, ISA_FLAGS["avx512"])):
            return ["baseline"]
        if not self.editable_mode or os.environ.get("DYPY_ALL_BUILDS") == "1":
            return list(ISA_FLAGS)
        # A processor with AVX-512 still takes a few runs at a time in AVX2.
        for builds, macros in ((["avx2", "avx512"], "__AVX512DQ__ + __AVX512VL__"), (["avx2"], "__AVX2__")):
            if self.compiles(f"int main(void) {{ return {macros}; }}", ["-march=native"]):
                return builds
        return ["baseline"]

    def generate_c(self) -> dict[str, str]:
        from Cython.Build import cythonize

        gc.disable()  # Cython's trees are never garbage, and looking through them takes a fifth of its time.
        modules = cythonize(
            [Extension(SUPPORT, ["support.c"]), *(Extension(own.stem, [str(own)]) for own in SOURCES.rglob("*.pyx"))],
            shared_utility_qualified_name=SUPPORT,
            build_dir=str(Path(self.build_temp, "checked" if CHECKED else "generated")),
            include_path=[str(SOURCES)],
            compiler_directives=DIRECTIVES,
            nthreads=os.cpu_count() if sys.platform == "linux" else 0,
        )
        return {module.name.split(".")[-1]: module.sources[0] for module in modules}

    def openmp_flags(self, msvc: bool) -> tuple[list[str], list[str]]:
        """The compiler's and the linker's."""
        apple = (["-Xpreprocessor", "-fopenmp"], ["-lomp"])
        candidates = [(["/openmp"], [])] if msvc else [(["-fopenmp"], ["-fopenmp"]), apple]
        for compile_flags, link_flags in [] if os.environ.get("DYPY_NO_OPENMP") == "1" else candidates:
            if self.compiles(OPENMP_PROBE, compile_flags, link_flags):
                return compile_flags, link_flags
        print("warning: building without OpenMP. DyPy will give the same numbers, on one thread.", file=sys.stderr)
        return [], []

    def compiles(self, code: str, compile_flags: list[str], link_flags: list[str] | None = None) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(code)
            linker = [*os.environ.get("LDFLAGS", "").split(), *(link_flags or [])]
            try:
                objects = self.compiler.compile([str(source)], output_dir=folder, extra_postargs=compile_flags)
                self.compiler.link_executable(objects, "probe", output_dir=folder, extra_postargs=linker)
            except (CCompilerError, ExecError):
                return False
        return True


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildKernels})
