#!/bin/sh
# Prints the versions of cargo and rustc, and fails unless they can build the engine.
set -eu
PATH="$PATH:$HOME/.cargo/bin"
needed=$(sed -n 's/^rust-version = "\(.*\)".*/\1/p' "$(dirname "$0")/Cargo.toml")
advice="Install it with your system's package manager, or with rustup."

for program in cargo rustc; do
    if ! version=$($program --version 2>/dev/null); then
        echo "inhompp needs Rust $needed or later, and $program was not found. $advice" >&2
        exit 1
    fi
    echo "$version"
    if [ "$(echo "$version" | cut -d. -f2)" -lt "${needed#1.}" ]; then
        echo "inhompp needs Rust $needed or later. $advice" >&2
        exit 1
    fi
done
