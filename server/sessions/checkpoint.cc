#include "reckon/server/sessions/checkpoint.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/archive.h"
#include "reckon/server/wire/checksum.h"

namespace reckon::server {

std::string SealCheckpoint(const state::v1::Checkpoint& checkpoint) {
  state::v1::Envelope envelope;
  envelope.set_format_version(Archive::kVersion);
  checkpoint.SerializeToString(envelope.mutable_checkpoint());
  envelope.set_checksum(Checksum(envelope.checkpoint()));
  return envelope.SerializeAsString();
}

std::string SealPart(uint32_t number, std::string state) {
  state::v1::Envelope envelope;
  state::v1::Part& part = *envelope.add_parts();
  part.set_number(number);
  part.set_checksum(Checksum(state));
  part.set_state(std::move(state));
  return envelope.SerializeAsString();
}

absl::StatusOr<OpenedCheckpoint> OpenCheckpoint(const std::string& bytes) {
  state::v1::Envelope envelope;
  const bool parsed = envelope.ParseFromString(bytes);
  if (parsed && envelope.format_version() > Archive::kVersion) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the checkpoint is of a newer release: its format is ", envelope.format_version(),
        ", and this server reads up to ", Archive::kVersion));
  }
  OpenedCheckpoint checkpoint;
  if (!parsed || envelope.format_version() == 0 ||
      envelope.checksum() != Checksum(envelope.checkpoint()) ||
      !checkpoint.message.ParseFromString(envelope.checkpoint())) {
    return absl::DataLossError("the checkpoint is damaged");
  }
  for (state::v1::Part& part : *envelope.mutable_parts()) {
    if (part.checksum() != Checksum(part.state()))
      return absl::DataLossError("the checkpoint is damaged");
    checkpoint.parts[part.number()] = std::move(*part.mutable_state());
  }
  return checkpoint;
}

}  // namespace reckon::server
