#include "reckon/core/pipelines/flow/flow_grid.h"

#include <algorithm>
#include <cmath>

namespace reckon::flow {
namespace {

constexpr int kMinSide = 32;

// Both planes at a place given in shares of the image. NaN outside it.
Eigen::Vector2f SampleAtShare(const FlowField& field, float across, float down) {
  if (!(across >= 0 && across <= 1 && down >= 0 && down <= 1)) return {NAN, NAN};
  const auto width = static_cast<float>(field.u.width());
  const auto height = static_cast<float>(field.u.height());
  const float x = std::clamp(across * width - 0.5F, 0.0F, width - 1.01F);
  const float y = std::clamp(down * height - 0.5F, 0.0F, height - 1.01F);
  return {SampleBilinear(field.u, x, y), SampleBilinear(field.v, x, y)};
}

// Also in shares of the image.
Eigen::Vector2f FollowShare(const FlowField& flow, const Eigen::Vector2f& share) {
  return share + SampleAtShare(flow, share.x(), share.y())
                     .cwiseQuotient(Eigen::Vector2i(flow.u.width(), flow.u.height()).cast<float>());
}

Vector2 SizeOf(const Camera& camera) { return Vector2(camera.width(), camera.height()); }

}  // namespace

std::optional<Vector2> FollowFlow(const FlowField& flow, const Camera& camera,
                                  const Vector2& pixel) {
  const Vector2 share = (pixel.array() + 0.5) / SizeOf(camera).array();
  const Vector2 shift =
      SampleAtShare(flow, static_cast<float>(share.x()), static_cast<float>(share.y()))
          .cast<double>();
  const Vector2 reached =
      pixel +
      shift.cwiseProduct(SizeOf(camera)).cwiseQuotient(Vector2(flow.u.width(), flow.u.height()));
  if (!camera.Contains(reached, -0.5 * camera.width())) return std::nullopt;
  return reached;
}

FlowGrid::FlowGrid(const Camera& camera, const Mask& mask, int cells)
    : scale_(std::min(1.0, std::max(kCellSize * std::sqrt(cells / SizeOf(camera).prod()),
                                    kMinSide / SizeOf(camera).minCoeff()))),
      width_(static_cast<int>(scale_ * camera.width())),
      height_(static_cast<int>(scale_ * camera.height())),
      to_camera_{{width_, height_, NAN}, {width_, height_, NAN}},
      from_camera_(to_camera_) {
  const Intrinsics& k = camera.intrinsics();
  intrinsics_ << scale_ * k.fx, 0, scale_ * (k.cx + 0.5) - 0.5, 0, scale_ * k.fy,
      scale_ * (k.cy + 0.5) - 0.5, 0, 0, 1;
  inverse_ = intrinsics_.inverse();
  const auto usable = [&](const Vector2& pixel) {
    return camera.Contains(pixel) && mask.Allows(pixel);
  };
  for (int y = 0; y < height_; ++y) {
    for (int x = 0; x < width_; ++x) {
      if (const auto pixel = camera.Project(inverse_ * Vector3(x, y, 1)); pixel && usable(*pixel)) {
        to_camera_.u.at(x, y) = static_cast<float>((pixel->x() + 0.5) / camera.width());
        to_camera_.v.at(x, y) = static_cast<float>((pixel->y() + 0.5) / camera.height());
      }
      const Vector2 pixel =
          Vector2((x + 0.5) / width_, (y + 0.5) / height_).cwiseProduct(SizeOf(camera)).array() -
          0.5;
      if (const auto bearing = camera.Unproject(pixel);
          bearing && bearing->z() > 0.1 && usable(pixel)) {
        const Vector2 on_grid = (intrinsics_ * *bearing).hnormalized();
        from_camera_.u.at(x, y) = static_cast<float>(on_grid.x());
        from_camera_.v.at(x, y) = static_cast<float>(on_grid.y());
      }
    }
  }
}

std::optional<Vector2> FlowGrid::CellOf(const Vector3& direction) const {
  const Vector2 cell = (intrinsics_ * direction).hnormalized() / kCellSize;
  if (!(direction.z() > 0 && cell.x() >= 0 && cell.y() >= 0 && cell.x() < columns() - 1.01 &&
        cell.y() < rows() - 1.01))
    return std::nullopt;
  return cell;
}

[[gnu::flatten]] PackedFlow FlowGrid::Pack(const FlowField& flow) const {
  PackedFlow packed(width_, height_, kInvalidFlow);
  std::vector<Eigen::Vector2f> reached(width_);
  for (int y = 0; y < height_; ++y) {
    // In two loops, since each sample would wait for the one before.
    for (int x = 0; x < width_; ++x)
      reached[x] = FollowShare(flow, {to_camera_.u.at(x, y), to_camera_.v.at(x, y)});
    for (int x = 0; x < width_; ++x) {
      const Eigen::Vector2f steps =
          kStepsPerPixel * (SampleAtShare(from_camera_, reached[x].x(), reached[x].y()) -
                            Eigen::Vector2i(x, y).cast<float>());
      if (!(std::abs(steps.x()) < 32'000 && std::abs(steps.y()) < 32'000)) continue;
      // Shifted to positive values, where truncation rounds.
      const auto low = static_cast<uint32_t>(steps.x() + 65536.5F);
      const auto high = static_cast<uint32_t>(steps.y() + 65536.5F);
      packed.at(x, y) = static_cast<int32_t>(high << 16 | (low & 0xffff));
    }
  }
  return packed;
}

Image<float> FlowGrid::OverCameraImage(const Image<float>& cells) const {
  Image<float> result(columns(), rows());
  for (int y = 0; y < rows(); ++y) {
    for (int x = 0; x < columns(); ++x) {
      const Eigen::Vector2f cell =
          SampleAtShare(from_camera_,
                        (static_cast<float>(x) + 0.5F) / static_cast<float>(columns()),
                        (static_cast<float>(y) + 0.5F) / static_cast<float>(rows()))
                  .array() /
              kCellSize +
          0.5F;
      if (cell.x() >= 0 && cell.y() >= 0 && cell.x() < static_cast<float>(columns()) &&
          cell.y() < static_cast<float>(rows())) {
        result.at(x, y) = cells.at(static_cast<int>(cell.x()), static_cast<int>(cell.y()));
      }
    }
  }
  return result;
}

}  // namespace reckon::flow
