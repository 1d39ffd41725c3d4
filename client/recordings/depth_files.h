#pragma once

#include "reckon/client/recordings/folders/pairing.h"
#include "reckon/client/recordings/recording.h"

namespace reckon::files {

// The maps in the folder `depth` within `folder`, if there is one.
std::vector<fs::path> FilesOfDepthFolder(const fs::path& folder, Notices& notices);

// Gives each frame of a recording its depth file: the nearest in time where both lists have times,
// else the one with its numbers, else the one at its position. `images` are the first camera's.
// Integer depth counts `units_per_metre`, where the layout has a unit of its own. Whatever finds no
// partner is named in a notice.
void AttachDepthFiles(const ImageList& images, const ImageList& depth,
                      std::optional<double> units_per_metre, Recording& recording);

// Overrides the unit of a recording's depth.
void SetDepthScale(double units_per_metre, Recording& recording);

// Once nothing more can give the unit.
void NoteAssumedDepthUnit(Recording& recording);

}  // namespace reckon::files
