#include "reckon/client/report/pictures.h"

#include <map>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

#include "reckon/client/depth_unit.h"
#include "reckon/client/report/figures.h"

namespace reckon::report {
namespace {

cv::Mat ValuesOf(const v1::Map& map) {
  return {map.height(), map.width(), CV_32F, const_cast<float*>(map.values().data())};
}

std::string Encode(const char* extension, const cv::Mat& picture) {
  std::vector<uint8_t> bytes;
  cv::imencode(extension, picture, bytes, {cv::IMWRITE_JPEG_QUALITY, 75});
  return {bytes.begin(), bytes.end()};
}

// The readers give grey pixels or a file. Empty for neither.
cv::Mat GrayOf(const v1::Image& image, const v1::Camera& camera) {
  const v1::RawImage& raw = image.raw();
  if (image.has_raw())
    return {raw.height(), raw.width(), raw.format() == v1::PIXEL_FORMAT_GRAY16 ? CV_16U : CV_8U,
            const_cast<char*>(raw.data().data())};
  const std::vector<uint8_t> bytes(image.encoded().begin(), image.encoded().end());
  if (bytes.empty()) return {};
  const cv::Mat upright = cv::imdecode(bytes, cv::IMREAD_ANYDEPTH);
  // As the server does, it keeps the stored pixels where only they have the camera's size.
  if (upright.cols == camera.width()) return upright;
  return cv::imdecode(bytes, cv::IMREAD_ANYDEPTH | cv::IMREAD_IGNORE_ORIENTATION);
}

// Empty unless the data has the size that the message gives.
cv::Mat StoredValuesOf(const v1::DepthImage& depth) {
  const std::vector<uint8_t> bytes(depth.data().begin(), depth.data().end());
  if (bytes.empty()) return {};
  if (depth.encoding() == v1::DEPTH_ENCODING_PNG) return cv::imdecode(bytes, cv::IMREAD_UNCHANGED);
  const int type = depth.encoding() == v1::DEPTH_ENCODING_FLOAT32 ? CV_32F : CV_16U;
  if (depth.width() <= 0 ||
      int64_t{depth.width()} * depth.height() != std::ssize(bytes) / CV_ELEM_SIZE(type))
    return {};
  return {depth.height(), depth.width(), type, const_cast<char*>(depth.data().data())};
}

cv::Size SizeToShow(cv::Size size) {
  constexpr double kLongerSide = 720;
  const double scale = kLongerSide / std::max(size.width, size.height);
  return {std::max(1, cvRound(scale * size.width)), std::max(1, cvRound(scale * size.height))};
}

cv::Mat ColouredByNearness(const cv::Mat& depth) {
  const cv::Mat unknown = depth <= 0;
  cv::Mat nearness = 1 / depth;
  nearness.setTo(0, unknown);
  nearness.convertTo(nearness, CV_8U, 100 / (cv::mean(nearness, ~unknown)[0] + 1e-12), 10);
  cv::Mat picture;
  cv::applyColorMap(nearness, picture, cv::COLORMAP_TURBO);
  picture.setTo(0, unknown);
  return picture;
}

}  // namespace

std::string TracksPicture(const v1::Frame& frame, int index, const v1::Camera& camera,
                          const v1::Estimate& before, const v1::Estimate& estimate) {
  const cv::Size size = SizeToShow({camera.width(), camera.height()});
  const double scale = static_cast<double>(size.width) / camera.width();
  cv::Mat picture = index < frame.images_size() ? GrayOf(frame.images(index), camera) : cv::Mat();
  if (picture.empty()) picture = cv::Mat::zeros(size, CV_8U);
  cv::Mat small;
  cv::resize(picture, small, size, 0, 0, cv::INTER_AREA);
  cv::normalize(small, small, 0, 255, cv::NORM_MINMAX, CV_8U);
  cv::cvtColor(small, picture, cv::COLOR_GRAY2BGR);
  std::map<uint64_t, cv::Point2d> earlier;
  for (const v1::Landmark& landmark : before.landmarks()) {
    if (landmark.camera() == index)
      earlier[landmark.id()] = scale * cv::Point2d(landmark.x(), landmark.y());
  }
  for (const v1::Landmark& landmark : estimate.landmarks()) {
    if (landmark.camera() != index) continue;
    const cv::Point2d pixel = scale * cv::Point2d(landmark.x(), landmark.y());
    if (const auto found = earlier.find(landmark.id()); found != earlier.end())
      cv::line(picture, found->second, pixel, {0, 200, 255}, 1, cv::LINE_AA);
    cv::circle(picture, pixel, 2, {60, 230, 0}, cv::FILLED, cv::LINE_AA);
  }
  return Encode(".jpg", picture);
}

std::string DepthPicture(const v1::Map& depth) {
  return Encode(".png", ColouredByNearness(ValuesOf(depth)));
}

std::optional<MeasuredDepth> MeasuredDepthPicture(const v1::DepthImage& depth) {
  const cv::Mat stored = StoredValuesOf(depth);
  if (stored.empty() || stored.channels() != 1) return std::nullopt;
  const bool is_whole = stored.depth() != CV_32F;
  const double units_per_metre = client::UnitsPerMetre(depth);
  cv::Mat_<float> metres;
  stored.convertTo(metres, CV_32F);
  std::vector<double> known;
  for (float& value : metres) {
    const bool is_known = value > 0 && value < (is_whole ? 65535 : HUGE_VALF);
    value = is_known ? static_cast<float>(value / units_per_metre) : 0;
    if (is_known) known.push_back(value);
  }
  cv::Mat picture;
  cv::resize(metres, picture, SizeToShow(metres.size()), 0, 0, cv::INTER_NEAREST);
  return MeasuredDepth{Encode(".jpg", ColouredByNearness(picture)), Percentile(known, 0.5),
                       static_cast<double>(known.size()) / static_cast<double>(metres.total())};
}

std::string RigidnessPicture(const v1::Map& rigidness) {
  cv::Mat picture;
  ValuesOf(rigidness).convertTo(picture, CV_8U, 255);
  return Encode(".png", picture);
}

}  // namespace reckon::report
