#!/bin/sh
# Uses rok from outside the checkout, in one of the ways that a user would. Each way runs CBM-IV.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp "$ROK_SOURCE"/examples/fortran/cbm4*.f90 "$ROK_SOURCE"/examples/c/cbm4* "$ROK_SOURCE/tests/install/fortran/CMakeLists.txt" .

# The ways that compile rok again test which files they get, and optimising would take each two minutes.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=off

install_and_move() {
  cmake --install "$ROK_BUILD" --prefix "$work/first"
  mv first moved
}

cmake_project() {
  cmake -S . -B build -DCMAKE_BUILD_TYPE=Release "$@"
  cmake --build build
  build/cbm4
}

# Fails unless the symbols on standard input include rok_create, and all start with rok_.
only_rok_symbols() {
  awk 'NF == 3 && $3 == "rok_create" { found = 1 } NF == 3 && $3 !~ /^rok_/ { print; foreign = 1 } END { exit foreign || !found }'
}

case $1 in
  find_package)
    install_and_move
    cmake_project -DCMAKE_PREFIX_PATH="$work/moved"
    templates=$(moved/bin/rok-kpp path)
    grep -qx "#INTFILE $templates" "${templates}_krylov.def" && test -f "$templates.f90"
    ;;
  pkg_config)
    install_and_move
    PKG_CONFIG_PATH=$(dirname "$(find "$work/moved" -name rok.pc)")
    export PKG_CONFIG_PATH
    libdir=$(pkg-config --variable=libdir rok)
    readelf -d "$libdir/librok.so" | grep 'SONAME.*librok\.so\.0'
    nm -D --defined-only "$libdir/librok.so" | only_rok_symbols
    nm -g --defined-only "$libdir/librok.a" | only_rok_symbols
    gfortran -O2 cbm4_mechanism.f90 cbm4_reference.f90 cbm4.f90 $(pkg-config --cflags --libs rok-fortran) -o shared
    LD_LIBRARY_PATH=$libdir ./shared
    cc -O2 cbm4.c $(pkg-config --cflags --libs rok-static) -o static_c
    gfortran -O2 cbm4_mechanism.f90 cbm4_reference.f90 cbm4.f90 $(pkg-config --cflags --libs rok-fortran-static) -o static_fortran
    for program in static_c static_fortran; do
      if readelf -d $program | grep librok; then exit 1; fi
      ./$program
    done
    ;;
  archive)
    cpack --config "$ROK_BUILD/CPackConfig.cmake" -B "$work/package"
    tar xf package/rok-*.tar.gz
    cmake_project -DCMAKE_PREFIX_PATH="$(echo "$work"/rok-*)"
    rok-*/bin/rok-box run rok-*/share/doc/rok/examples/box/cbm4.toml --output results
    grep -q '<svg' results/report.html
    ;;
  fetch_content)
    git init -q -b main repository
    (cd "$ROK_SOURCE" && tar c --exclude target Cargo.* CMakeLists.txt LICENSE-* README.md bindings box cmake docs include src tests) | tar x -C repository
    git -C repository add -A
    git -C repository -c user.name=test -c user.email=test@example.invalid commit -qm snapshot
    cmake_project -DROK_URL="file://$work/repository"
    ;;
  offline)
    sh "$ROK_SOURCE/scripts/dist" "$work/dist"
    tar xf dist/rok-*-source.tar.gz
    # With an empty home and no network, cargo has nothing but the archive.
    mkdir home
    CARGO_HOME=$work/home CARGO_NET_OFFLINE=true make -C rok-*/ install BUILD="$work/outside" PREFIX="$work/prefix" \
      CMAKE_FLAGS=-DROK_BOX=OFF
    # To build rok-box once more would take minutes. This finds each crate that it needs.
    (cd rok-*/ && CARGO_HOME=$work/home cargo tree --offline --locked --package rok-box >/dev/null)
    cmake_project -DCMAKE_PREFIX_PATH="$work/prefix"
    ;;
  crate)
    cargo package --quiet --locked --allow-dirty --no-verify --manifest-path "$ROK_SOURCE/Cargo.toml" --target-dir "$work/target"
    tar xf target/package/rosenbrock-krylov-*.crate
    cargo new --quiet --vcs none consumer
    cp "$ROK_SOURCE/tests/install/rust/main.rs" consumer/src/
    cp rosenbrock-krylov-*/Cargo.lock consumer/
    echo "rosenbrock-krylov = { path = \"$(echo "$work"/rosenbrock-krylov-*)\" }" >>consumer/Cargo.toml
    cc -I. "$ROK_SOURCE/tests/install/rust/table.c" -lm -o table
    ./table | cargo run --quiet --release --manifest-path consumer/Cargo.toml
    ;;
  *) exit 2 ;;
esac
