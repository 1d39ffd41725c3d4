#include "reckon/client/scan/model_files.h"

#include "absl/strings/str_format.h"
#include "reckon/client/report/json.h"

namespace reckon::scan {
namespace {

constexpr double kPixelCentre = 0.5;

const char* ModelName(const Camera& camera) {
  return camera.is_fisheye() ? "OPENCV_FISHEYE" : "OPENCV";
}

std::string Number(double value) { return absl::StrFormat("%.12g", value); }

// By Nerfstudio's names, in COLMAP's order.
report::JsonMembers ParametersOf(const Camera& camera) {
  Intrinsics lens = camera.intrinsics();
  lens.distortion.resize(4);
  return {{"fl_x", Number(lens.fx)},
          {"fl_y", Number(lens.fy)},
          {"cx", Number(lens.cx + kPixelCentre)},
          {"cy", Number(lens.cy + kPixelCentre)},
          {"k1", Number(lens.distortion[0])},
          {"k2", Number(lens.distortion[1])},
          {camera.is_fisheye() ? "k3" : "p1", Number(lens.distortion[2])},
          {camera.is_fisheye() ? "k4" : "p2", Number(lens.distortion[3])}};
}

std::string OpenGlMatrix(const Rigid& world_from_camera) {
  Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
  matrix.topRows<3>() << world_from_camera.rotation * Vector3(1, -1, -1).asDiagonal(),
      world_from_camera.translation;
  std::vector<std::string> rows;
  for (const auto& row : matrix.rowwise())
    rows.push_back(
        report::JsonList({Number(row[0]), Number(row[1]), Number(row[2]), Number(row[3])}));
  return report::JsonList(rows);
}

}  // namespace

std::string ImageName(const Keyframe& keyframe) {
  return absl::StrFormat("frame_%06d.jpg", keyframe.frame);
}

std::string ColmapCameras(const Model& model) {
  std::string text =
      absl::StrFormat("# CAMERA_ID MODEL WIDTH HEIGHT PARAMS[]\n1 %s %d %d",
                      ModelName(model.camera), model.camera.width(), model.camera.height());
  for (const auto& [name, value] : ParametersOf(model.camera)) text += " " + value;
  return text + "\n";
}

std::string ColmapImages(const Model& model) {
  std::vector<std::string> pixels(model.keyframes.size());
  for (size_t i = 0; i < model.points.size(); ++i) {
    for (const Measurement& seen : model.points[i].measurements) {
      std::string& line = pixels[seen.keyframe];
      absl::StrAppendFormat(&line, "%s%.3f %.3f %d", line.empty() ? "" : " ",
                            seen.pixel.x() + kPixelCentre, seen.pixel.y() + kPixelCentre, i + 1);
    }
  }
  std::string text =
      "# IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME\n"
      "# POINTS2D[] as (X, Y, POINT3D_ID)\n";
  for (size_t i = 0; i < model.keyframes.size(); ++i) {
    const auto [rotation, shift] = model.keyframes[i].world_from_camera.Inverse();
    const Eigen::Quaterniond turn(rotation);
    absl::StrAppendFormat(&text, "%d %.12g %.12g %.12g %.12g %.12g %.12g %.12g 1 %s\n%s\n", i + 1,
                          turn.w(), turn.x(), turn.y(), turn.z(), shift.x(), shift.y(), shift.z(),
                          ImageName(model.keyframes[i]), pixels[i]);
  }
  return text;
}

std::string ColmapPoints(const Model& model, std::span<const Colour> colours) {
  std::string text = "# POINT3D_ID, X, Y, Z, R, G, B, ERROR, TRACK[] as (IMAGE_ID, POINT2D_IDX)\n";
  // Each image lists its points in their order.
  std::vector<int> listed(model.keyframes.size());
  for (size_t i = 0; i < model.points.size(); ++i) {
    const Point& point = model.points[i];
    std::string track;
    double errors_px = 0;
    for (const Measurement& seen : point.measurements) {
      absl::StrAppendFormat(&track, " %d %d", seen.keyframe + 1, listed[seen.keyframe]++);
      errors_px += model.ErrorPx(point, seen);
    }
    const Vector3 position = point.position();
    const auto [red, green, blue] = colours[i];
    absl::StrAppendFormat(&text, "%d %.12g %.12g %.12g %d %d %d %.4f%s\n", i + 1, position.x(),
                          position.y(), position.z(), red, green, blue,
                          errors_px / static_cast<double>(point.measurements.size()), track);
  }
  return text;
}

std::string NerfstudioTransforms(const Model& model) {
  std::vector<std::string> frames;
  for (const Keyframe& keyframe : model.keyframes) {
    frames.push_back("\n" + report::JsonObject(
                                {{"file_path", report::JsonString("images/" + ImageName(keyframe))},
                                 {"transform_matrix", OpenGlMatrix(keyframe.world_from_camera)}}));
  }
  report::JsonMembers members = ParametersOf(model.camera);
  members.insert(members.end(), {{"camera_model", report::JsonString(ModelName(model.camera))},
                                 {"w", Number(model.camera.width())},
                                 {"h", Number(model.camera.height())},
                                 {"ply_file_path", report::JsonString("points.ply")},
                                 {"frames", report::JsonList(frames)}});
  return report::JsonObject(members) + "\n";
}

}  // namespace reckon::scan
