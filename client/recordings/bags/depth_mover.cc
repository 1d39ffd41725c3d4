#include "reckon/client/recordings/bags/depth_mover.h"

#include <cmath>

#include "reckon/client/depth_unit.h"
#include "reckon/client/recordings/bags/field_reader.h"

namespace reckon::files::bags {

DepthMover::DepthMover(const Camera& sensor, Camera camera, Rigid camera_from_sensor)
    : camera_(std::move(camera)),
      camera_from_sensor_(std::move(camera_from_sensor)),
      sensor_width_(sensor.width()) {
  const double shrink =
      std::clamp(std::ceil(camera_.focal_length() / sensor.focal_length() - 0.05), 1.0, 16.0);
  width_ = std::max(1, static_cast<int>(std::lround(camera_.width() / shrink)));
  height_ = std::max(1, static_cast<int>(std::lround(camera_.height() / shrink)));
  for (int y = 0; y < sensor.height(); ++y) {
    for (int x = 0; x < sensor.width(); ++x) {
      const Vector3 ray = sensor.Unproject({x, y}).value_or(Vector3::Zero());
      rays_.push_back(ray.z() > 0 ? Eigen::Vector3f((ray / ray.z()).cast<float>())
                                  : Eigen::Vector3f::Zero());
    }
  }
}

absl::StatusOr<v1::DepthImage> DepthMover::Move(const v1::DepthImage& depth) const {
  if (depth.width() != sensor_width_ ||
      int64_t{depth.width()} * depth.height() != std::ssize(rays_))
    return absl::InvalidArgumentError("has changed its size");
  const bool is_float = depth.encoding() == v1::DEPTH_ENCODING_FLOAT32;
  const Vector2 scale(1.0 * width_ / camera_.width(), 1.0 * height_ / camera_.height());
  const double units_per_metre = client::UnitsPerMetre(depth);
  const Rigid move{camera_from_sensor_.rotation, camera_from_sensor_.translation * units_per_metre};
  std::vector<float> moved(static_cast<size_t>(width_) * height_);
  FieldReader values(depth.data());
  for (const Eigen::Vector3f& ray : rays_) {
    const double value = is_float ? values.Read<float>() : values.Read<uint16_t>() % UINT16_MAX;
    if (!(value * ray.z() > 0) || std::isinf(value)) continue;
    const Vector3 point = move * (value * ray.cast<double>());
    const std::optional<Vector2> pixel = camera_.Project(point);
    if (!pixel || point.z() <= 0) continue;
    const Vector2 cell = (pixel->array() + 0.5) * scale.array();
    if (!(cell.x() >= 0 && cell.y() >= 0 && cell.x() < width_ && cell.y() < height_)) continue;
    float& nearest = moved[static_cast<size_t>(cell.y()) * width_ + static_cast<size_t>(cell.x())];
    if (nearest == 0 || point.z() < nearest) nearest = static_cast<float>(point.z());
  }
  v1::DepthImage result;
  result.set_width(width_);
  result.set_height(height_);
  result.set_encoding(v1::DEPTH_ENCODING_FLOAT32);
  result.set_data(moved.data(), moved.size() * sizeof(float));
  result.set_units_per_metre(units_per_metre);
  return result;
}

}  // namespace reckon::files::bags
