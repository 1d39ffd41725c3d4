#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "reckon/state/v1/checkpoint.pb.h"

namespace reckon::server {

// The bytes to store, with a version and a checksum.
std::string SealCheckpoint(const state::v1::Checkpoint& checkpoint);

// kDataLoss for damaged bytes, and kFailedPrecondition for those of a newer release.
absl::StatusOr<state::v1::Checkpoint> OpenCheckpoint(const std::string& bytes);

}  // namespace reckon::server
