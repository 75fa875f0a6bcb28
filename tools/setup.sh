#!/bin/sh
# Installs what is missing of Rust, of R and of the R packages named. The names checkbashisms, clippy,
# pandoc, pngquant, qpdf and rustfmt stand for programs. It uses apt where it exists, and
# install.packages() for any package that apt cannot give to this R.
set -eu
cd "$(dirname "$0")/.."
PATH="$PATH:$HOME/.cargo/bin"

has() { command -v "$1" >/dev/null; }

missing_packages() {
    if has Rscript; then
        Rscript -e 'cat(Filter(function(p) !nzchar(system.file(package = p)), commandArgs(TRUE)))' "$@"
    else
        echo "$@"
    fi
}

programs=""
packages=""
sh src/rust/toolchain.sh >/dev/null 2>&1 || programs=rust
# R without its compilers cannot build the package.
has R && has "$(R CMD config CC | cut -d' ' -f1)" || programs="$programs R"
for name in "$@"; do
    case $name in
    clippy) cargo clippy --version >/dev/null 2>&1 || programs="$programs $name" ;;
    checkbashisms | pandoc | pngquant | qpdf | rustfmt) "$name" --version >/dev/null 2>&1 || programs="$programs $name" ;;
    *) packages="$packages $name" ;;
    esac
done

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

candidate() { LC_ALL=C apt-cache policy "$1" | sed -n 's/^ *Candidate: \([0-9]\)/\1/p'; }

# Debian 12's own Rust is too old, but it keeps a recent one for its web browsers.
apt_names() {
    needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' src/rust/Cargo.toml)
    web=-web
    if dpkg --compare-versions "$(candidate rustc)" ge "$needed"; then web=""; fi
    for name in "$@"; do
        case $name in
        rust) echo "rustc$web cargo$web ca-certificates" ;;
        rustfmt) echo "rustfmt$web" ;;
        clippy) echo "rust$web-clippy" ;;
        R) echo r-base-dev ;;
        checkbashisms) echo devscripts ;;
        *) echo "$name" ;;
        esac
    done
}

if has apt-get; then
    from_apt=""
    # Debian's R packages serve only Debian's R.
    if ! has R || [ "$(R RHOME)" = /usr/lib/R ]; then
        from_apt=$(missing_packages $packages | tr '[:upper:]' '[:lower:]' | sed 's/[^ ][^ ]*/r-cran-&/g')
    fi
    if [ -n "$programs$from_apt" ]; then
        echo "Looking with apt for:" $programs $from_apt
        as_root apt-get update -qq
        wanted=""
        for name in $(apt_names $programs) $from_apt; do
            [ -z "$(candidate "$name")" ] || wanted="$wanted $name"
        done
        echo "Installing with apt:$wanted"
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            $wanted >/dev/null
    fi
elif [ -n "$programs" ]; then
    sh src/rust/toolchain.sh >/dev/null || true
    echo "Please install" $programs", and run this again." >&2
    exit 1
fi
sh src/rust/toolchain.sh >/dev/null

wanted=$(missing_packages $packages)
if [ -n "$wanted" ]; then
    echo "Installing with install.packages(): $wanted"
    Rscript -e 'repos <- getOption("repos")' \
        -e 'if ("@CRAN@" %in% repos) utils::chooseCRANmirror(ind = 1)' \
        -e 'install.packages(commandArgs(TRUE))' $wanted
    wanted=$(missing_packages $packages)
fi
if [ -n "$wanted" ]; then
    echo "These R packages could not be installed: $wanted" >&2
    exit 1
fi
