#include "reckon/client/report/pictures.h"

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

}  // namespace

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
