#!/usr/bin/env bash
# The checks that are too long for CI. Run it through ./run soak [drives|sets|arm|release|memory|address|thread|fuzz]...
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
fuzz_seconds=${RECKON_FUZZ_SECONDS:-300}

python() {
  PYTHONPATH=build/python:tests/end_to_end /usr/bin/python3 -B "$@"
}

build_with() {
  local folder=$1 flags=$2 launcher=
  shift 2
  if command -v ccache >/dev/null; then launcher=ccache; fi
  cmake -S . -B "$folder" -G Ninja --log-level=WARNING -DCMAKE_CXX_COMPILER=clang++-19 \
    -DCMAKE_CXX_COMPILER_LAUNCHER="$launcher" -DCMAKE_BUILD_TYPE=Soak \
    -DCMAKE_CXX_FLAGS="-O1 -DNDEBUG -gline-tables-only $flags" -DRECKON_WERROR=OFF -DRECKON_FUZZ=ON
  cmake --build "$folder" --parallel "$(nproc)" --target "$@"
}

# Vector gathers load unaligned words on purpose, and the libraries' own classes lack type information.
build_checked() {
  build_with build-address "-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize=alignment,vptr \
    -fno-sanitize-recover=all -fno-sanitize-coverage=trace-cmp,stack-depth" "$@"
}

drives() {
  ctest --test-dir build --parallel "$(nproc)" --output-on-failure -R "${long_tests:?}"
}

# Every C++ test, and the end-to-end ones that hold a figure against the truth.
sets() {
  local accuracy='real_recordings|hard_footage|places|depth|imu|relative_pose|track_command|inputs|_files'
  local name failed=()
  for name in $(scripts/with-instruction-set.sh); do
    echo "Instruction set $name"
    scripts/with-instruction-set.sh "$name" ctest --test-dir build --parallel "$(nproc)" \
      --output-on-failure -R "^[A-Z]|^end_to_end.*($accuracy)" -E "${long_tests:?}" || failed+=("$name")
  done
  if ((${#failed[@]} > 0)); then
    echo "tests failed with: ${failed[*]}" >&2
    return 1
  fi
}

# Each release is built by its own script, which installs the packages that it needs.
release() {
  local commit
  for commit in $(python tests/end_to_end/release.py build/releases); do
    "build/releases/$commit/run" build
  done
  python -m pytest -q -s -p no:cacheprovider tests/end_to_end/soak_release.py
}

memory() {
  python tests/bench/bench.py memory
}

# Debian's Protocol Buffers is built without the sanitizer, so its containers cannot be annotated.
address() {
  build_checked reckond reckon reckon-ros ros_peer python_stubs
  ASAN_OPTIONS=detect_container_overflow=0:allow_user_poisoning=0 \
    ctest --test-dir build-address --parallel "$(nproc)" --output-on-failure -R end_to_end -E 'packaging|real_|starts|whole_|imu|test_suite'
}

thread() {
  build_with build-thread -fsanitize=thread server_test
  build-thread/bin/server_test
}

fuzz() {
  local target corpus targets
  read -ra targets <<<"${RECKON_FUZZ_TARGETS:-requests checkpoint files bags sensors maps h264}"
  build_checked "${targets[@]/#/fuzz_}"
  for target in "${targets[@]}"; do
    corpus=build-address/corpus/$target
    mkdir -p "$corpus"
    cp tests/fuzz/seeds/"$target"/* "$corpus" 2>/dev/null || cp tests/fixtures/"${target%s}s"/* "$corpus"
    echo "$target"
  done | ASAN_OPTIONS=detect_container_overflow=0:allow_user_poisoning=0 xargs -P 0 -I{} env \
    build-address/bin/fuzz_{} build-address/corpus/{} -max_total_time="$fuzz_seconds" -timeout=60 \
    -rss_limit_mb=4096 -artifact_prefix=build-address/ -verbosity=0 -print_funcs=0 -print_final_stats=1
}

(($# > 0)) || set -- drives sets arm release memory address thread fuzz
for part in "$@"; do
  case $part in
    drives) drives ;;
    sets) sets ;;
    arm) scripts/check-arm.sh ;;
    release) release ;;
    memory) memory ;;
    address) address ;;
    thread) thread ;;
    fuzz) fuzz ;;
    *)
      echo "there is no part $part" >&2
      exit 2
      ;;
  esac
done
