#pragma once

#include <string>
#include <vector>

namespace reckon::files {

// What the user should know about how the input was read: what was assumed, changed or left out.
using Notices = std::vector<std::string>;

}  // namespace reckon::files
