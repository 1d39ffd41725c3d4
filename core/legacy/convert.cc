// Writes the present format. Each function mirrors the Persist that its comment names. A struct of
// this module is written in format 2's layout, so where a class's layout has changed since, write
// its fields here instead.
#include "reckon/core/legacy/convert.h"

#include "reckon/core/legacy/convert_odometry.h"

namespace reckon::legacy {
namespace {

// FixedBorder::Persist, as before the first frame: the next one finds any border.
void WriteNoBorder(Archive& archive) {
  GrayImage no_cells;
  int32_t zero = 0;
  double no_share = 0;
  archive(no_cells, no_cells, zero, no_share, zero, zero);
}

// InputStage::Persist.
void WriteInput(Archive& archive, const Rig& rig, Common& common) {
  archive(common.last_interval_s, common.input_kind, common.still_regions);
  for (size_t i = 0; i < rig.cameras.size(); ++i) WriteNoBorder(archive);
}

// PlaceMemory::Persist, and Atlas::PersistSlot for each part.
void WritePlaces(Archive& archive, Checkpoint& checkpoint, PartedState& state) {
  Atlas& atlas = checkpoint.places.atlas;
  for (uint32_t number = 0; number < checkpoint.parts.size(); ++number) {
    PlacePart& part = checkpoint.parts[number];
    part.revision = atlas.labels[number].revision = ++atlas.revision;
    Archive apart(state.parts[number]);
    apart(part);
  }
  state.revision = atlas.revision;
  archive(checkpoint.places);
}

}  // namespace

std::optional<PartedState> Convert(const Session& session, std::string_view state, Parts parts) {
  std::optional<Checkpoint> checkpoint = ReadCheckpoint(session, state, parts);
  if (!checkpoint) return std::nullopt;
  PartedState converted;
  Archive archive(converted.rest);
  uint32_t format = Archive::kVersion;
  archive(format);
  WriteInput(archive, session.rig, checkpoint->common);
  double magnification = 0;
  bool has_broken = false;
  archive(checkpoint->common.lens, magnification, has_broken);
  WriteOdometry(archive, session, *checkpoint);
  if (session.options.places) WritePlaces(archive, *checkpoint, converted);
  return converted;
}

}  // namespace reckon::legacy
