#!/usr/bin/env bash
# with-instruction-set.sh SET COMMAND... runs the command, and all that it starts, as on a CPU whose
# best vector instructions are SET: sse4, avx2 or avx512. Without arguments it lists this machine's.
set -euo pipefail
build=$(realpath "${RECKON_BUILD:-$(dirname "${BASH_SOURCE[0]}")/../build}")

has() {
  grep -qw "$1" /proc/cpuinfo
}

sets=()
if has sse4_2; then sets+=(sse4); fi
if has avx2; then sets+=(avx2); fi
if has avx512vl && has avx512bw && has avx512dq; then sets+=(avx512); fi
if (($# == 0)); then
  echo "${sets[@]}"
  exit
fi
chosen=$1
shift
if [[ " ${sets[*]} " != *" $chosen "* ]]; then
  echo "this machine has no instruction set $chosen; it has: ${sets[*]}" >&2
  exit 2
fi

# OpenCV complains of a feature that the CPU lacks anyway. glibc chooses its sin, exp and log too.
opencv=
if [[ $chosen != avx512 ]] && has avx512f; then opencv+=,AVX512F; fi
if [[ $chosen != avx512 && ${sets[-1]} == avx512 ]]; then opencv+=,AVX512-SKX; fi
if [[ $chosen == sse4 && ${sets[-1]} != sse4 ]]; then
  opencv+=,AVX2,FMA3,FP16,AVX
  export GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4,-AVX
fi
if [[ -n $opencv ]]; then
  library=$build/lib/libcap_$chosen.so
  if [[ ! -f $library ]]; then
    echo "$library is missing; ./run test builds it" >&2
    exit 2
  fi
  export OPENCV_CPU_DISABLE=${opencv#,} LD_PRELOAD=$library${LD_PRELOAD:+:$LD_PRELOAD}
fi
exec "$@"
