# Sourced by the scripts beside it. Leaves them in the project's root, with a scratch folder.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# The tests run on every instruction set that is built and that the processor has.
export DYPY_ALL_BUILDS=1
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

# new_environment PYTHON: make a virtual environment, and enter it.
new_environment() {
    local folder
    folder=$(mktemp -d -p "$scratch")
    "$1" -m venv "$folder"
    source "$folder/bin/activate"
}

# extra NAME...: print the requirements of those extras; "build" and "runtime" name the project's own.
extra() {
    python - "$root/pyproject.toml" "$@" <<'PYTHON'
import sys, tomllib

with open(sys.argv[1], "rb") as file:
    settings = tomllib.load(file)
lists = settings["project"]["optional-dependencies"]
lists |= {"runtime": settings["project"]["dependencies"], "build": settings["build-system"]["requires"]}
print(*(line for name in sys.argv[2:] for line in lists[name] if not line.startswith("dypy")), sep="\n")
PYTHON
}
