#include "reckon/client/trajectories/ply_file.h"

#include "absl/strings/str_cat.h"

namespace reckon::files {

std::string PlyOf(std::span<const Vector3> points, std::span<const Colour> colours) {
  std::string file = absl::StrCat(
      "ply\nformat binary_little_endian 1.0\nelement vertex ", points.size(),
      "\nproperty float x\nproperty float y\nproperty float z\n",
      colours.empty() ? "" : "property uchar red\nproperty uchar green\nproperty uchar blue\n",
      "end_header\n");
  for (size_t i = 0; i < points.size(); ++i) {
    const Eigen::Vector3f position = points[i].cast<float>();
    file.append(reinterpret_cast<const char*>(position.data()), sizeof(position));
    if (!colours.empty()) file.append(colours[i].begin(), colours[i].end());
  }
  return file;
}

}  // namespace reckon::files
