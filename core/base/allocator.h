#pragma once

#include <malloc.h>

namespace reckon {

// Image buffers come and go with every frame, and handing them back to the kernel costs page
// faults. This changes the whole process, so it is for a program's main to call.
inline void KeepFreedBuffers() {
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
}

}  // namespace reckon
