"""Fails unless each kernel that computes with vectors has NEON arithmetic on pairs of doubles.

Usage: python .ci/count_neon.py FOLDER, in the sources' root, for a folder of modules that were built for aarch64.
"""

import re
import subprocess
import sys
from pathlib import Path

ARITHMETIC = r"\sf(?:add|sub|mul|div|sqrt|cm[egl][eqt])\s+"

scalar_only = []
print(f"{'Instructions in':24} {'NEON':>6} {'scalar':>6}")
for module in sorted(Path(sys.argv[1]).glob("*.so")):
    (source,) = Path("src_cython").rglob(f"{module.stem}.pyx")
    assembly = subprocess.check_output(["aarch64-linux-gnu-objdump", "-d", "--no-show-raw-insn", module], text=True)
    paired, scalar = (len(re.findall(ARITHMETIC + register, assembly)) for register in (r"v\d+\.2d", r"d\d+"))
    print(f"{module.stem:24} {paired:6} {scalar:6}")
    if re.search(r"\bVec\b", source.read_text()) and not paired:
        scalar_only.append(module.stem)
if scalar_only:
    sys.exit(f"No NEON arithmetic in: {', '.join(scalar_only)}")
