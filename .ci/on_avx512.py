"""Runs a Python script on DyPy's AVX-512 build, in a Linux machine that Bochs emulates, and prints what it prints.

Usage: python .ci/on_avx512.py SCRIPT. QEMU has no AVX-512, and Bochs is some hundred times slower than the real thing.
The machine has no disk or network. Its memory holds the files that the script opens when it is first run here.
"""

import getpass
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import dypy

MOST_SECONDS = 1800
LIST_FILES = """
import os, runpy, sys
script, listing = sys.argv[1:]
opened = set()
sys.addaudithook(lambda event, details: event == "open" and opened.add(details[0]))
sys.path.insert(0, os.path.dirname(script))
runpy.run_path(script, run_name="__main__")
opened |= {getattr(module, name, None) for module in list(sys.modules.values()) for name in ("__file__", "__cached__")}
names = [os.path.abspath(name) for name in opened if isinstance(name, (str, os.PathLike)) and os.path.isfile(name)]
with open(listing, "w") as file:
    file.write("\\n".join(names))
"""
# DYPY_ISA makes the import fail unless that build runs. Bochs lacks an instruction of NumPy's own AVX-512 code.
START = """#!/bin/busybox sh
/bin/busybox mount -t proc proc /proc
/bin/busybox mount -t sysfs sysfs /sys
/bin/busybox mount -t devtmpfs devtmpfs /dev
export DYPY_ISA=avx512 OMP_NUM_THREADS=1 NPY_DISABLE_CPU_FEATURES=X86_V4 PYTHONHOME={home} PYTHONPATH={path}
{python} -S -X faulthandler {script} > /dev/ttyS1 2>&1
echo "exit status $?" > /dev/ttyS1
/bin/busybox poweroff -f
"""
# Linux would stop at the features that are cleared, which Bochs announces but does not fully have.
BOOT = """default emulated
label emulated
kernel /kernel
append initrd=/files console=ttyS0 quiet mitigations=off random.trust_cpu=on clearcpuid=xsaves,xsavec,pku,fsrm
"""
MACHINE = """cpu: model=corei7_skylake_x, ips=200000000, reset_on_triple_fault=0
megs: 1536
romimage: file=/usr/share/bochs/BIOS-bochs-latest
vgaromimage: file=/usr/share/vgabios/vgabios.bin
ata0-master: type=cdrom, path=disc.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=console.txt
com2: enabled=1, mode=file, dev=printed.txt
display_library: term
sound: driver=dummy
log: bochs.log
panic: action=fatal
error: action=ignore
"""


def output_of(*command: object, cwd: Path | None = None) -> str:
    return subprocess.run(list(map(str, command)), cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def needed_files(script: Path, interpreter: Path, work: Path) -> set[Path]:
    output_of(sys.executable, "-c", LIST_FILES, script, work / "opened.txt")
    names = (work / "opened.txt").read_text().splitlines()
    files = {Path(name) for name in names if not name.startswith(("/proc/", "/sys/"))}
    files |= {interpreter, Path("/bin/busybox"), *Path(dypy.__file__).parent.rglob("*.so")}
    files |= set(Path(dypy.__file__).parent.rglob("*.py"))
    programs = [interpreter, *(file for file in files if file.suffix == ".so")]
    libraries = re.findall(r"(/\S+) \(0x", output_of("ldd", *programs))
    return files | {Path(os.path.normpath(library)) for library in libraries}


def pack_files(script: Path, archive: Path, work: Path) -> None:
    """Each keeps its path and its time, so that Python finds it and trusts its bytecode."""
    root, interpreter = work / "root", Path(sys.executable).resolve()
    for file in needed_files(script, interpreter, work):
        copy = root / file.relative_to("/")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, copy)
    for folder in ("dev", "proc", "sys", "tmp"):
        (root / folder).mkdir(exist_ok=True)
    path = os.pathsep.join([str(Path(dypy.__file__).parents[1]), *sys.path])
    words = {"home": sys.base_prefix, "path": path, "python": interpreter, "script": script}
    (root / "init").write_text(START.format(**{name: shlex.quote(str(word)) for name, word in words.items()}))
    (root / "init").chmod(0o755)
    names = "\n".join(str(file.relative_to(root)) for file in sorted(root.rglob("*")))
    subprocess.run(["cpio", "--quiet", "-o", "-H", "newc", "-O", archive], input=names, text=True, cwd=root, check=True)


def fetch_kernel(target: Path, work: Path) -> None:
    (package,) = re.findall(r"Depends: (linux-image\S+)", output_of("apt-cache", "depends", "linux-image-cloud-amd64"))
    output_of("apt-get", "-qq", "-o", f"APT::Sandbox::User={getpass.getuser()}", "download", package, cwd=work)
    output_of("dpkg-deb", "--extract", *work.glob("*.deb"), work / "linux")
    (image,) = work.glob("linux/boot/vmlinuz*")
    shutil.copy(image, target)


def make_disc(script: Path, work: Path) -> None:
    disc = work / "disc"
    disc.mkdir()
    fetch_kernel(disc / "kernel", work)
    pack_files(script, disc / "files", work)
    shutil.copy("/usr/lib/ISOLINUX/isolinux.bin", disc)
    shutil.copy("/usr/lib/syslinux/modules/bios/ldlinux.c32", disc)
    (disc / "isolinux.cfg").write_text(BOOT)
    bootable = ["-b", "isolinux.bin", "-no-emul-boot", "-boot-load-size", "4", "-boot-info-table"]
    output_of("genisoimage", "-quiet", *bootable, "-o", work / "disc.iso", disc)


def emulate(work: Path) -> str:
    (work / "machine.txt").write_text(MACHINE)
    (work / "debugger.txt").write_text("continue\n")  # Debian's Bochs starts in its debugger
    for name in ("console.txt", "printed.txt"):
        (work / name).touch()
    bochs = f"TERM=xterm timeout --foreground -s KILL {MOST_SECONDS} bochs -q -f machine.txt -rc debugger.txt"
    # `script` gives it the terminal that it insists on. Its status is no guide: it takes a power-off for a failure.
    subprocess.run(
        ["script", "-qc", bochs, "screen.txt"], cwd=work, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
    )
    printed, success, _ = (work / "printed.txt").read_text().rpartition("exit status 0\n")
    if not success:
        logs = (work / name for name in ("screen.txt", "console.txt", "printed.txt"))
        sys.exit("\n".join(["The emulated run failed.", *(log.read_text(errors="replace")[-3000:] for log in logs)]))
    return printed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        make_disc(Path(sys.argv[1]).resolve(), Path(folder))
        print(emulate(Path(folder)), end="")
