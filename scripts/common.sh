# Sourced by the other scripts: finds the project and installs what a fresh Debian machine lacks.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=$(realpath -m "${CARGO_TARGET_DIR:-$root/target}")
ZPAQ_REFERENCE_DIR=$(realpath -m "${ZPAQ_REFERENCE_DIR:-$target/reference}")
export ZPAQ_REFERENCE_DIR
if [ "${ZPAQ_PROFILE:-}" = dev ]; then cmake_build_type=Debug; else cmake_build_type=Release; fi

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

have() { command -v "$1" >/dev/null; }

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

install_packages() {
    have apt-get || fail "please install: $*"
    echo "Installing $*" >&2
    as_root apt-get update -qq >&2
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" >/dev/null
}

# need COMMAND[:PACKAGE]...: installs the Debian package of each command that is missing.
need() {
    local wanted missing=()
    for wanted; do have "${wanted%%:*}" || missing+=("${wanted##*:}"); done
    [ ${#missing[@]} = 0 ] || install_packages "${missing[@]}"
}

# need_rust [COMPONENT]: Debian's own Rust is too old, so the toolchain is left to the user.
need_rust() {
    have cargo || PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin
    have cargo || fail "Rust is needed: install it with rustup"
    need cc:build-essential
    [ $# = 0 ] || cargo "${1#rust}" --version >/dev/null 2>&1 || rustup component add "$1"
}

# Puts libzpaq 7.15, which tests and benchmarks compare us with, in $ZPAQ_REFERENCE_DIR.
need_reference() {
    need g++
    [ -f "$ZPAQ_REFERENCE_DIR/libzpaq.o" ] || need npm
    "$root/scripts/get-reference" "$ZPAQ_REFERENCE_DIR" >/dev/null
}

# Puts the tools pinned in scripts/requirements.txt on the PATH.
need_python_tools() {
    local venv=$target/venv pins=$root/scripts/requirements.txt
    if ! cmp -s "$pins" "$venv/requirements.txt"; then
        need python3
        python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
        python3 -m venv "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$pins"
        cp "$pins" "$venv/requirements.txt"
    fi
    PATH=$venv/bin:$PATH
}

# Builds libzpaq.so and libzpaq.a into $library_dir. ZPAQ_PROFILE=dev builds sooner and runs slower.
build_library() {
    local profile=${ZPAQ_PROFILE:-release}
    need_rust
    cargo build --locked --profile "$profile" --manifest-path "$root/Cargo.toml" --target-dir "$target"
    library_dir=$target/${profile/#dev/debug}
}
