#!/bin/sh
# Runs the Rust and the R tests, and prints their joint tally, which FOLDER/tally keeps.
# Usage: test.sh FOLDER [pattern for the names of R test files, which are then run alone]
set -u
out=$1
filter=${2:-}
rm -f "$out/tally" "$out/r-tally"
status=0
# The release profile shares the crates that the install has just built.
rust_tests() {
    [ -z "$filter" ] || return 0
    cd src/rust && cargo test --locked --release --lib --package inhompp-core \
        --target-dir "${INHOMPP_BUILD:-target}" \
        --config profile.release.package.inhompp-core.overflow-checks=true \
        --config profile.release.package.inhompp-core.debug-assertions=true
}
rust_tests >"$out/rust-tests.log" 2>&1 &
Rscript tools/test.R "$out/r-tally" "$filter" || status=1
wait $! || status=1
cat "$out/rust-tests.log"
{
    sed -n 's/^test result: .* \([0-9]*\) passed; \([0-9]*\) failed.*/\1 \2 0/p' "$out/rust-tests.log"
    cat "$out/r-tally"
} | awk -v status=$status '
    { passed += $1; failed += $2; skipped += $3 }
    END {
        if (status && !failed) failed = 1
        print passed " passed, " failed " failed" (skipped ? ", " skipped " skipped" : "")
    }' | tee "$out/tally"
exit $status
