#include "reckon/client/report/pictures.h"

#include <map>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

namespace reckon::report {
namespace {

cv::Mat ValuesOf(const v1::Map& map) {
  return {map.height(), map.width(), CV_32F, const_cast<float*>(map.values().data())};
}

std::string Encode(const char* extension, const cv::Mat& picture) {
  std::vector<uint8_t> bytes;
  cv::imencode(extension, picture, bytes);
  return {bytes.begin(), bytes.end()};
}

// The readers give grey pixels or a file. Empty for neither.
cv::Mat GrayOf(const v1::Image& image, const v1::Camera& camera) {
  const v1::RawImage& raw = image.raw();
  if (image.has_raw())
    return {raw.height(), raw.width(), raw.format() == v1::PIXEL_FORMAT_GRAY16 ? CV_16U : CV_8U,
            const_cast<char*>(raw.data().data())};
  const std::vector<uint8_t> bytes(image.encoded().begin(), image.encoded().end());
  const cv::Mat upright = cv::imdecode(bytes, cv::IMREAD_ANYDEPTH);
  // As the server does, it keeps the stored pixels where only they have the camera's size.
  if (upright.cols == camera.width()) return upright;
  return cv::imdecode(bytes, cv::IMREAD_ANYDEPTH | cv::IMREAD_IGNORE_ORIENTATION);
}

}  // namespace

std::string TracksPicture(const v1::Frame& frame, const v1::Camera& camera,
                          const v1::Estimate& before, const v1::Estimate& estimate) {
  constexpr double kWidth = 900;
  const double scale = kWidth / std::max(camera.width(), camera.height());
  const cv::Size size(std::max(1, cvRound(scale * camera.width())),
                      std::max(1, cvRound(scale * camera.height())));
  cv::Mat picture = frame.images().empty() ? cv::Mat() : GrayOf(frame.images(0), camera);
  if (picture.empty()) picture = cv::Mat::zeros(size, CV_8U);
  cv::Mat small;
  cv::resize(picture, small, size, 0, 0, cv::INTER_AREA);
  cv::normalize(small, small, 0, 255, cv::NORM_MINMAX, CV_8U);
  cv::cvtColor(small, picture, cv::COLOR_GRAY2BGR);
  std::map<uint64_t, cv::Point2d> earlier;
  for (const v1::Landmark& landmark : before.landmarks())
    earlier[landmark.id()] = scale * cv::Point2d(landmark.x(), landmark.y());
  for (const v1::Landmark& landmark : estimate.landmarks()) {
    const cv::Point2d pixel = scale * cv::Point2d(landmark.x(), landmark.y());
    if (const auto found = earlier.find(landmark.id()); found != earlier.end())
      cv::line(picture, found->second, pixel, {0, 200, 255}, 1, cv::LINE_AA);
    cv::circle(picture, pixel, 2, {60, 230, 0}, cv::FILLED, cv::LINE_AA);
  }
  return Encode(".jpg", picture);
}

std::string DepthPicture(const v1::Map& depth) {
  const cv::Mat unknown = ValuesOf(depth) <= 0;
  cv::Mat nearness = 1 / ValuesOf(depth);
  nearness.setTo(0, unknown);
  nearness.convertTo(nearness, CV_8U, 100 / (cv::mean(nearness, ~unknown)[0] + 1e-12), 10);
  cv::Mat picture;
  cv::applyColorMap(nearness, picture, cv::COLORMAP_TURBO);
  picture.setTo(0, unknown);
  return Encode(".png", picture);
}

std::string RigidnessPicture(const v1::Map& rigidness) {
  cv::Mat picture;
  ValuesOf(rigidness).convertTo(picture, CV_8U, 255);
  return Encode(".png", picture);
}

}  // namespace reckon::report
