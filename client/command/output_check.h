#pragma once

#include <filesystem>
#include <vector>

#include "reckon/client/command/commands.h"

// Before any work, these refuse an output that is an input, a truth or another output, under any
// name or link, and one that cannot be written. They change no file.
namespace reckon::command {

// Also makes the folder of --maps, if `writes_maps`. The files that `arguments` name count as
// inputs too.
absl::Status CheckOutputs(const TrackArguments& arguments, bool writes_maps,
                          std::vector<std::filesystem::path> inputs,
                          const std::vector<std::filesystem::path>& truths = {});

absl::Status CheckOutputs(const SolveArguments& arguments);

}  // namespace reckon::command
