#pragma once

#include "reckon/client/recordings/recording.h"

namespace reckon::files {

// Names the folders and tables within a recording's folder that none of its sources is in.
void NoteUnusedFiles(Recording& recording);

}  // namespace reckon::files
