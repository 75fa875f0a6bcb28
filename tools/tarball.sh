#!/bin/sh
# Builds the source tarball in out/, with the crates vendored so that it installs offline.
set -eu
rm -rf out/source
mkdir -p out/source
tar -cf - --exclude=./out --exclude=./.git --exclude=./src/rust/target . | tar -xf - -C out/source
(
    cd out/source/src/rust
    cargo vendor --locked --quiet vendor >/dev/null
    # No build reads these, R CMD check objects to a Makefile, and cargo verifies only listed files.
    for crate in vendor/*; do
        rm -rf "$crate/tests" "$crate/benches" "$crate/examples" "$crate/Makefile"
        sed -i.old 's/"files":{[^}]*}/"files":{}/' "$crate/.cargo-checksum.json"
        rm "$crate/.cargo-checksum.json.old"
    done
    tar -cJf vendor.tar.xz vendor
    rm -rf vendor
)
cd out
R CMD build source
