#!/bin/sh
# Builds the static library that R links. Arguments go to cargo.
set -eu
cd "$(dirname "$0")"
PATH="$PATH:$HOME/.cargo/bin"

# `make tarball` and `make check` install the package again, and have the library at hand.
if [ -n "${INHOMPP_ENGINE:-}" ]; then
    mkdir -p target/release
    exec cp "$INHOMPP_ENGINE" target/release/
fi

needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
if ! command -v cargo >/dev/null || ! command -v rustc >/dev/null; then
    echo "inhompp needs Rust $needed or later, and cargo was not found. Install it with rustup." >&2
    exit 1
fi
cargo --version
rustc --version
if [ "$(rustc --version | cut -d. -f2)" -lt "${needed#1.}" ]; then
    echo "inhompp needs Rust $needed or later. Run 'rustup update'." >&2
    exit 1
fi

# A source tarball carries its crates, and then nothing is fetched or written outside this folder.
if [ -f vendor.tar.xz ]; then
    mkdir -p target
    tar -xf vendor.tar.xz -C target
    export CARGO_HOME="$PWD/target/cargo-home"
    set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' \
        --config 'source.vendored.directory="target/vendor"'
fi
cargo build --release --locked --jobs 2 --package inhompp --target-dir target "$@"
