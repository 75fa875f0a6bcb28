#!/bin/sh
# Builds libinhompp.a beside this script, for R to link. An argument names another Rust target.
set -eu
cd "$(dirname "$0")"
PATH="$PATH:$HOME/.cargo/bin"

# `make tarball` and `make check` install the package again, and have the library at hand.
if [ -n "${INHOMPP_ENGINE:-}" ]; then
    exec cp "$INHOMPP_ENGINE" libinhompp.a
fi

sh toolchain.sh
build=${INHOMPP_BUILD:-target}
library=$build/${1:+$1/}release/libinhompp.a
set -- ${1:+--target "$1"}

# R CMD check reads every object that is left here, and would blame the package for the calls to
# `abort` in Rust's own library. Only a checkout, which has the Makefile, keeps its build.
[ -f ../../Makefile ] || trap 'rm -rf target' EXIT

# A source tarball carries its crates, and then nothing is fetched or written outside this folder.
if [ -f vendor.tar.xz ]; then
    mkdir -p target
    tar -xf vendor.tar.xz -C target
    export CARGO_HOME="$PWD/target/cargo-home"
    set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' \
        --config 'source.vendored.directory="target/vendor"'
fi
cargo build --release --locked --jobs 2 --package inhompp --target-dir "$build" "$@"
cp "$library" libinhompp.a
