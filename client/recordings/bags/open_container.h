#pragma once

#include "reckon/client/recordings/bags/container.h"

namespace reckon::files::bags {

// Whether a file begins as a container does, or as one that was compressed whole.
bool HasContainerMagic(const fs::path& file);

// By content. A file that was compressed whole is unpacked into a temporary one, which has no name
// and so goes when the container or the program does.
absl::StatusOr<std::unique_ptr<Container>> OpenContainer(const fs::path& file);

}  // namespace reckon::files::bags
