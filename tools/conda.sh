#!/bin/sh
# Runs a command among packages from conda-forge. They are installed first, if the list has changed.
# Usage: conda.sh FOLDER 'PACKAGES' COMMAND...
set -eu
folder=$1
packages=$2
shift 2
if ! command -v micromamba >/dev/null; then
    echo "This target gets its tools from conda-forge. Install micromamba, and run it again." >&2
    exit 1
fi
if [ "$(cat "$folder/packages" 2>/dev/null)" != "$packages" ]; then
    echo "Installing from conda-forge into $folder: $packages"
    rm -rf "$folder"
    micromamba create --yes --quiet --prefix "$folder" --override-channels -c conda-forge $packages
    echo "$packages" >"$folder/packages"
fi
# Packages that were built for another R must stay out of sight.
unset R_LIBS R_LIBS_SITE
export R_LIBS_USER="$folder/lib/R/library"
exec micromamba run --prefix "$folder" "$@"
