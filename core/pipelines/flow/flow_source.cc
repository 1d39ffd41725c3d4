#include "reckon/core/pipelines/flow/flow_source.h"

#include <cmath>
#include <utility>

namespace reckon::flow {
namespace {

constexpr double kSamples = 2000;
constexpr float kMinCornerScore = 2;
constexpr size_t kMinCorners = 50;

}  // namespace

void FlowSource::Load(Frame& frame) {
  given_ = std::move(frame.flow);
  if (frame.images.empty()) return;
  last_image_ = std::exchange(image_, ReduceForFlow(frame.images[0], reduced_size()));
  last_corners_ = std::exchange(corners_, std::nullopt);
}

bool FlowSource::HasTexture() { return Corners(image_, corners_).size() >= kMinCorners; }

std::optional<FlowField> FlowSource::Flow() {
  if (last_image_.empty()) return std::exchange(given_, std::nullopt);
  FlowField flow = dense_flow_.Compute(last_image_, image_);
  if (mask_.has_border()) InvalidateBorder(flow);
  return flow;
}

void FlowSource::InvalidateBorder(FlowField& flow) const {
  const int width = flow.u.width();
  const int height = flow.u.height();
  for (int y = 0; y < height; ++y) {
    const int row = (2 * y + 1) * camera_.height() / (2 * height);
    for (int x = 0; x < width; ++x) {
      if (mask_.IsBorder((2 * x + 1) * camera_.width() / (2 * width), row))
        flow.u.at(x, y) = flow.v.at(x, y) = NAN;
    }
  }
}

std::vector<Vector2> FlowSource::Corners(const GrayImage& image, Detected& detected) {
  const int cell_size = std::max(
      3, static_cast<int>(std::lround(std::sqrt(static_cast<double>(image.size()) / kSamples))));
  const Eigen::Array2d enlargement = Eigen::Array2d(camera_.width(), camera_.height()) /
                                     Eigen::Array2d(image.width(), image.height());
  if (!detected) detected = detector_.Detect(image, cell_size, 4, kMinCornerScore);
  std::vector<Vector2> pixels;
  for (const ScoredPixel& corner : *detected) {
    const Vector2 pixel = (corner.pixel.array() + 0.5) * enlargement - 0.5;
    if (mask_.Allows(pixel)) pixels.push_back(pixel);
  }
  return pixels;
}

std::vector<Vector2> FlowSource::SamplePixels() {
  if (is_built_in()) return Corners(last_image_, last_corners_);
  const int step =
      std::max(2, static_cast<int>(std::sqrt(camera_.width() * camera_.height() / kSamples)));
  std::vector<Vector2> pixels;
  for (int y = step / 2; y < camera_.height(); y += step) {
    for (int x = step / 2; x < camera_.width(); x += step) {
      if (mask_.Allows(Vector2(x, y))) pixels.emplace_back(x, y);
    }
  }
  return pixels;
}

}  // namespace reckon::flow
