#!/bin/sh
# Install Debian or Ubuntu packages, or say what to do on another system.
set -eu
if ! command -v apt-get >/dev/null; then
    echo "Please install: $*" >&2
    echo "ngspice on macOS:   brew install ngspice libngspice" >&2
    echo "ngspice on Windows: use WSL, or conda install -c conda-forge ngspice-lib ngspice-exe" >&2
    exit 1
fi
as_root=""
[ "$(id -u)" -eq 0 ] || as_root=sudo
echo "Installing with apt-get: $*"
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
