#pragma once

#include <string>

struct ddsi_sertype;

namespace reckon::ros {

// A type for Cyclone DDS whose samples are each a std::string of CDR, passed on as they are. It has
// no key and no type information, so it matches by its name, as ROS 2's own types do. A topic takes
// it over.
ddsi_sertype* NewRawType(const std::string& dds_name);

}  // namespace reckon::ros
