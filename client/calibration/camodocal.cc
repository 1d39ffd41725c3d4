#include "reckon/client/calibration/formats.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::Status AddCamodocal(const YamlValue& root, Sensors& sensors) {
  if (root["model_type"].Text() != "PINHOLE") return Unsupported(root["model_type"]);
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, "image_", {"width", "height"}, 2));
  RECKON_ASSIGN_OR_RETURN(const Numbers k,
                          Scalars(root["projection_parameters"], "", {"fx", "fy", "cx", "cy"}, 4));
  RECKON_ASSIGN_OR_RETURN(const Numbers distortion,
                          Scalars(root["distortion_parameters"], "", {"k1", "k2", "p1", "p2"}, 4));
  return AddCamera(size, k, distortion, root["model_type"], false, std::nullopt, sensors);
}

}  // namespace reckon::files
