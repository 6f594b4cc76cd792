# Sourced by tests/install/run: what its cases share.
# shellcheck shell=bash

failures=0

# run_case NAME FUNCTION: runs it in a folder of its own, and shows its output only if it fails.
run_case() {
    local started=$SECONDS verdict=ok
    mkdir "$work/$1"
    set +e
    (set -ex; cd "$work/$1"; "$2") >"$work/log" 2>&1
    [ $? = 0 ] || { verdict=FAILED failures=$((failures + 1)); tail -n 30 "$work/log"; }
    set -e
    printf '%-18s %-6s %3d s\n' "$1" "$verdict" $((SECONDS - started))
}

same() { [ "$1" = "$2" ] || fail "$(printf 'expected:\n%s\nbut got:\n%s' "$2" "$1")"; }

installed_files() { find "$1" -type l -printf '%P -> %l\n' -o -type f -printf '%P\n' | LC_ALL=C sort; }

dynamic_entries() { objdump --private-headers "$2" | awk -v tag="^($1)\$" '$1 ~ tag { print $2 }'; }

# configure SOURCE BUILD [OPTION...]
configure() {
    cmake -S "$1" -B "$2" -DCMAKE_BUILD_TYPE="$cmake_build_type" -DZPAQ_CARGO_TARGET_DIR="$target" "${@:3}"
}

# Copies keep their times, by which Cargo knows that it has compiled them.
install_for_the_other_cases() {
    tar --create --file="$work/sources.tar" --format=posix --directory="$root" --transform='s,^\.,libzpaq,S' \
        --exclude-vcs --exclude-caches-all --exclude=./{target,build,vendor} .
    configure "$root" "$work/build" -DCMAKE_INSTALL_LIBDIR=lib
    cmake --build "$work/build"
    cmake --install "$work/build" --prefix "$prefix"
    rm -r "$work/build"
}

unpack_sources() { tar --extract --file="$work/sources.tar" --directory="$1"; }

# use_prefix PREFIX [LIBDIR]
use_prefix() { export LD_LIBRARY_PATH=$1/${2:-lib} PKG_CONFIG_LIBDIR=$1/${2:-lib}/pkgconfig; }

compile() { cc -std=c99 -Wall -Wextra -Werror -Wl,--fatal-warnings "$@"; }

# As in a makefile, the shell undoes pkg-config's quoting.
compile_with_pkg_config() {
    local static=
    [[ " $* " != *" -static "* ]] || static=--static
    eval 'compile "$@"' "$(pkg-config $static --cflags --libs libzpaq)"
}

# check_c_program [FLAG...]: builds ./filter, which must round-trip a file through ./packed.
check_c_program() {
    local file=$root/include/zpaq.h
    compile_with_pkg_config "$root/examples/filter.c" "$@" -o filter
    ./filter <"$file" >packed
    [ "$(wc -c <packed)" -lt $(($(wc -c <"$file") / 2)) ]
    ./filter -d <packed | cmp - "$file"
}

# check_cxx_project OPTION...: builds ./consumer in ./build, and runs its shared and its static program.
# The crate must not be compiled again.
check_cxx_project() {
    configure consumer build "$@"
    cmake --build build --parallel "$(nproc)" 2>&1 | tee build.log
    same "$(grep 'Compiling zpaq v' build.log)" ""
    same "$(build/zpaq)" "round trip"
    same "$(dynamic_entries NEEDED build/zpaq | grep zpaq)" libzpaq.so.1
    same "$(build/zpaq-static)" "round trip"
    same "$(dynamic_entries NEEDED build/zpaq-static | grep zpaq)" ""
}
