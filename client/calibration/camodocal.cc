#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/lens.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::Status AddCamodocal(const YamlValue& root, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Lens lens, LensNamed(root["model_type"]));
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, "image_", {"width", "height"}, 2));
  const YamlValue projection = root["projection_parameters"];
  Numbers k;
  Numbers coefficients;
  if (lens == Lens::kEquidistant) {
    RECKON_ASSIGN_OR_RETURN(k, Scalars(projection, "", {"mu", "mv", "u0", "v0"}, 4));
    // Kannala and Brandt count from the linear term, whose coefficient is 1.
    RECKON_ASSIGN_OR_RETURN(coefficients, Scalars(projection, "", {"k2", "k3", "k4", "k5"}, 4));
  } else {
    RECKON_ASSIGN_OR_RETURN(k, Scalars(projection, "", {"fx", "fy", "cx", "cy"}, 4));
    RECKON_ASSIGN_OR_RETURN(coefficients,
                            Scalars(root["distortion_parameters"], "",
                                    {"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"}, 4));
  }
  if (root.FirstOf({"extrinsicRotation", "body_T_cam0"}).exists())
    sensors.notices.emplace_back("of a VINS configuration only the camera is read, not the IMU");
  sensors.Add(MakeCamera(size, k, lens, coefficients));
  return absl::OkStatus();
}

}  // namespace reckon::files
