#pragma once

#include <optional>
#include <string_view>

#include "reckon/core/legacy/session.h"

namespace reckon::legacy {

// A state of format 1 or 2 in the present format, with all of its parts. Their revisions are above
// the old ones, so the next save replaces every part that a store holds in the old format.
//
// Empty if the bytes do not have the layout. The pipeline that gets the result checks the values.
std::optional<PartedState> Convert(const Session& session, std::string_view state, Parts parts);

}  // namespace reckon::legacy
