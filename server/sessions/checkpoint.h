#pragma once

#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "reckon/state/v1/checkpoint.pb.h"

namespace reckon::server {

// The bytes to store, with a version and a checksum.
std::string SealCheckpoint(const state::v1::Checkpoint& checkpoint);

// The bytes to store beside those, for a part of the pipeline's state.
std::string SealPart(uint32_t number, std::string state);

struct OpenedCheckpoint {
  state::v1::Checkpoint message;
  std::map<uint32_t, std::string> parts;
};

// From a sealed checkpoint with its sealed parts appended. kDataLoss for damaged bytes, and
// kFailedPrecondition for those of a newer release.
absl::StatusOr<OpenedCheckpoint> OpenCheckpoint(const std::string& bytes);

}  // namespace reckon::server
