#!/bin/sh
# Prints the flags that let Linux's linkers drop the Rust code that the package never calls.
[ "$(uname)" != Linux ] || echo '-Wl,--gc-sections -Wl,--exclude-libs,libinhompp.a'
