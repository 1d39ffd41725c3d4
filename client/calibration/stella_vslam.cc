#include "absl/strings/ascii.h"
#include "reckon/client/calibration/formats.h"
#include "reckon/client/calibration/rectification.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {

absl::Status AddStellaVslam(const YamlValue& root, Sensors& sensors) {
  RECKON_ASSIGN_OR_RETURN(const Lens lens, LensNamed(root["Camera.model"]));
  RECKON_ASSIGN_OR_RETURN(const Numbers size, Scalars(root, "Camera.", {"cols", "rows"}, 2));
  RECKON_ASSIGN_OR_RETURN(const v1::Camera camera, CameraOfKeys(size, root, "Camera.", lens));
  if (root.FirstOf({"Preprocessing.mask_rectangles", "Feature.mask_rectangles"}).exists())
    sensors.notices.emplace_back("mask_rectangles is not applied; give --mask for that");
  RECKON_RETURN_IF_ERROR(
      AddDepthScale(root.FirstOf({"Preprocessing.depthmap_factor", "depthmap_factor"}), sensors));
  if (absl::AsciiStrToLower(root["Camera.setup"].Text()) != "stereo") {
    sensors.Add(camera);
    return absl::OkStatus();
  }
  RECKON_ASSIGN_OR_RETURN(const double focal_x_baseline, root["Camera.focal_x_baseline"].Number());
  const Rigid right = ToTheRight(focal_x_baseline / camera.fx());
  const auto rectifier = [&root](const std::string& key) { return root["StereoRectifier." + key]; };
  if (!rectifier("K_left").exists()) {
    sensors.Add(camera);
    sensors.Add(camera, right);
    return absl::OkStatus();
  }
  // These are the cameras that took the images, and "Camera" is what they are rectified to.
  RECKON_ASSIGN_OR_RETURN(const Lens raw_lens, LensNamed(rectifier("model")));
  for (const std::string side : {"left", "right"}) {
    RECKON_RETURN_IF_ERROR(AddRawOrRectified(
        {rectifier("K_" + side), rectifier("D_" + side), rectifier("R_" + side), size, raw_lens},
        {camera, side == "left" ? Rigid().translation : right.translation}, sensors));
  }
  return absl::OkStatus();
}

}  // namespace reckon::files
