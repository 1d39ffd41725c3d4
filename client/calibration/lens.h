#pragma once

#include "reckon/client/calibration/sensors.h"

// One camera from the values that formats hold it in. `size` is the width and the height, which are
// zero where a file does not give them.
namespace reckon::files {

enum class Lens { kRadialTangential, kEquidistant };

// The error for a camera model that Reckon lacks.
std::string UnsupportedModel(const std::string& name);

// By any format's name for it. Radial-tangential if `model` is missing.
absl::StatusOr<Lens> LensNamed(const YamlValue& model);

// The model that a file of OpenCV's or ROS's kind names, under any of their keys.
absl::StatusOr<Lens> LensIn(const YamlValue& root);
// Likewise its image size.
absl::StatusOr<Numbers> ImageSizeIn(const YamlValue& root);
// Likewise its coefficients. Fails if they seem to be there under a name that is not among `keys`.
absl::StatusOr<YamlValue> CoefficientsIn(const YamlValue& root,
                                         const std::vector<std::string>& keys);

// `k` is fx, fy, cx, cy. The coefficients are in the lens's order, and those left out are zero.
v1::Camera MakeCamera(const Numbers& size, const Numbers& k, Lens lens = Lens::kRadialTangential,
                      Numbers coefficients = {});

// The models of wide lenses that project through a sphere.
v1::Camera DoubleSphereCamera(const Numbers& size, const Numbers& k, double xi, double alpha);
v1::Camera ExtendedUnifiedCamera(const Numbers& size, const Numbers& k, double alpha, double beta);

// Says so if a list has thin-prism or tilt terms, which CameraOfList drops where they are slight.
void NoteSlightTerms(const YamlValue& coefficients, Notices& notices);

// As MakeCamera, from a list of coefficients, which may be missing, but not longer than the lens
// takes.
absl::StatusOr<v1::Camera> CameraOfList(const Numbers& size, const Numbers& k, Lens lens,
                                        const YamlValue& coefficients);

// From the keys fx, fy, cx, cy, k1, k2 ... after `prefix`.
absl::StatusOr<v1::Camera> CameraOfKeys(const Numbers& size, const YamlValue& root,
                                        const std::string& prefix, Lens lens);

// From a 3x3 camera matrix, every entry of which is used or checked.
absl::StatusOr<v1::Camera> CameraOfMatrix(const Numbers& size, const YamlValue& matrix,
                                          Lens lens = Lens::kRadialTangential,
                                          const YamlValue& coefficients = {});

// A camera after rectification, and its place in the frame of the first such camera.
struct Projection {
  v1::Camera camera;
  Vector3 position;
};

// From a 3x4 projection matrix.
absl::StatusOr<Projection> ReadProjection(const Numbers& size, const YamlValue& matrix);

}  // namespace reckon::files
