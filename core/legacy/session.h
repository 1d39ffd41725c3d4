#pragma once

#include "reckon/core/pipelines/pipeline.h"

namespace reckon::legacy {

// What decides a checkpoint's layout without being in it.
struct Session {
  PipelineKind kind = PipelineKind::kStereo;
  // As it was given, and checked.
  Rig rig;
  PipelineOptions options;
};

// A state's numbered parts. Null where they follow in the state itself.
using Parts = const std::map<uint32_t, std::string>*;

}  // namespace reckon::legacy
