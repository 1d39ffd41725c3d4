#!/usr/bin/env bash
# Cross-compiles the core for arm64, and runs its kernels' tests and a drive under qemu-user.
# Run it through ./run soak arm.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/packages.sh
source scripts/packages.sh
install_missing "${arm_packages[@]}"

# The libraries are only unpacked, so they cannot conflict with this machine's own.
export RECKON_ARM_ROOT=$PWD/build-arm/root
if [[ ! -d $RECKON_ARM_ROOT ]]; then
  rm -rf "$RECKON_ARM_ROOT.part"
  mkdir -p build-arm
  mmdebstrap --quiet --variant=extract --architectures=arm64 \
    --include="libstdc++-12-dev libgmock-dev libgtest-dev ${core_libraries[*]}" \
    bookworm "$RECKON_ARM_ROOT.part" "$(debian_mirror)"
  # Absolute links would lead out of it.
  find "$RECKON_ARM_ROOT.part" -type l -lname '/*' | while read -r link; do
    ln -sfrn "$RECKON_ARM_ROOT.part$(readlink "$link")" "$link"
  done
  # Installing would have chosen BLAS and LAPACK through the alternatives.
  ln -sfr "$RECKON_ARM_ROOT.part/usr/lib/aarch64-linux-gnu/"{atlas/*.so*,}
  # Ceres names them by their absolute paths.
  sed -i -E "s|([\";:])/usr/lib/|\\1$RECKON_ARM_ROOT/usr/lib/|g" \
    "$RECKON_ARM_ROOT.part"/usr/lib/aarch64-linux-gnu/cmake/Ceres/CeresTargets*.cmake
  mv "$RECKON_ARM_ROOT.part" "$RECKON_ARM_ROOT"
fi

cmake -S . -B build-arm -G Ninja --log-level=WARNING --toolchain "$PWD/tests/arm/toolchain.cmake" \
  -DRECKON_CORE_ONLY=ON -DCMAKE_CXX_COMPILER_LAUNCHER="$(command -v ccache || true)"
cmake --build build-arm --parallel "$(nproc)" --target arm_test
qemu-aarch64 -L "$RECKON_ARM_ROOT" build-arm/bin/arm_test --gtest_brief=1
