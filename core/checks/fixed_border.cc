#include "reckon/core/checks/fixed_border.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/archive.h"
#include "reckon/core/base/opencv_view.h"
#include "reckon/core/vision/affine_patch.h"
#include "reckon/core/vision/view_outline.h"

namespace reckon {
namespace {

constexpr double kMaxThumbnailPixels = 20'000;
constexpr int kMinThumbnailSide = 24;
// After the scene was seen in the corners, a border must last this long to be believed.
constexpr int kFramesAfterScene = 30;
// The scene is in the surround if this much more of it is lit, for longer than a flash lasts.
constexpr double kSceneShare = 0.03;
constexpr int kSceneFrames = 3;
// How far a notch or a hood may reach into the outline, as a share of the image's shorter side.
constexpr double kDeepestNotch = 0.12;
// The view's outermost cells hold the rim. A wider margin costs more scene than it gains.
constexpr int kRimCells = 1;
// How far the view's light may spill over its outline.
constexpr int kSpillCells = 2;

cv::Mat Disc(int radius) {
  return cv::getStructuringElement(cv::MORPH_ELLIPSE, {2 * radius + 1, 2 * radius + 1});
}

}  // namespace

FixedBorder::FixedBorder(int width, int height)
    : cell_size_(
          static_cast<int>(std::ceil(std::sqrt(1.0 * width * height / kMaxThumbnailPixels)))),
      columns_(width / cell_size_),
      rows_(height / cell_size_) {}

bool FixedBorder::Update(const GrayImage& image) {
  if (std::min(columns_, rows_) < kMinThumbnailSide) return false;
  return outline_.empty() ? Find(image) : Follow(Thumbnail(image));
}

GrayImage FixedBorder::Thumbnail(const GrayImage& image) const {
  const cv::Size size(columns_, rows_);
  // Sixteen pixels of a cell average its noise well enough, at a fraction of the cost of all.
  cv::Mat twice;
  cv::resize(AsMat(image)(cv::Rect({}, size * cell_size_)), twice, size * 2);
  GrayImage thumbnail(columns_, rows_);
  cv::resize(twice, AsMat(thumbnail), size, 0, 0, cv::INTER_AREA);
  return thumbnail;
}

bool FixedBorder::Find(const GrayImage& image) {
  const std::optional<int> black = BlackOfCorners(image);
  frames_to_wait_ = black ? std::max(frames_to_wait_ - 1, 0) : kFramesAfterScene;
  if (!black || frames_to_wait_ > 0) return false;
  const GrayImage thumbnail = Thumbnail(image);
  std::optional<GrayImage> outline = FindViewOutline(thumbnail, *black);
  if (!outline) return false;
  outline_ = *std::move(outline);
  black_ = *black;
  caption_share_ = LitShareOfSurround(thumbnail);
  view_ = GrayImage(columns_, rows_);
  cv::erode(AsMat(outline_), AsMat(view_),
            Disc(static_cast<int>(kDeepestNotch * std::min(columns_, rows_))));
  Widen(thumbnail);
  return true;
}

bool FixedBorder::Follow(const GrayImage& thumbnail) {
  if (LitShareOfSurround(thumbnail) <= caption_share_ + kSceneShare) {
    lit_frames_ = 0;
    return Widen(thumbnail);
  }
  if (++lit_frames_ < kSceneFrames) return false;
  outline_ = view_ = {};
  lit_frames_ = 0;
  frames_to_wait_ = kFramesAfterScene;
  return true;
}

bool FixedBorder::Widen(const GrayImage& thumbnail) {
  const GrayImage lit = LitPixels(thumbnail, black_);
  cv::Mat view = AsMat(view_);
  const cv::Mat fresh = AsMat(lit) & AsMat(outline_) & ~view;
  if (cv::countNonZero(fresh) == 0) return false;
  // What is dark but enclosed by the scene is scene too.
  std::vector<std::vector<cv::Point>> contours;
  cv::findContours(view | fresh, contours, cv::RETR_EXTERNAL, cv::CHAIN_APPROX_SIMPLE);
  cv::drawContours(view, contours, -1, 255, cv::FILLED);
  return true;
}

double FixedBorder::LitShareOfSurround(const GrayImage& thumbnail) const {
  // Glare that was not there at first must not pass for the scene.
  const GrayImage lit = LitPixels(thumbnail, black_, 2);
  cv::Mat near;
  cv::dilate(AsMat(outline_), near, Disc(kSpillCells));
  return cv::mean(AsMat(lit), ~near)[0] / 255;
}

void FixedBorder::ExcludeFrom(Mask& mask) const {
  GrayImage border(view_.width(), view_.height());
  if (!border.empty()) {
    const int patch_cells = (AffinePatch::kMargin + cell_size_ - 1) / cell_size_;
    cv::dilate(AsMat(view_) == 0, AsMat(border), Disc(kRimCells + patch_cells));
  }
  mask.ExcludeBorder(std::move(border), cell_size_);
}

std::optional<Warning> FixedBorder::Describe(std::optional<Warning> others) const {
  if (view_.empty()) return others;
  const cv::Rect box = cv::boundingRect(AsMat(view_));
  return Warning{WarningCode::kStillRegion,
                 absl::StrCat(others ? others->message + "; " : "",
                              "the image has a fixed dark border, which is left out: the view lies "
                              "within x ",
                              cell_size_ * box.x, " to ", cell_size_ * box.br().x, ", y ",
                              cell_size_ * box.y, " to ", cell_size_ * box.br().y)};
}

void FixedBorder::Persist(Archive& archive) {
  archive(outline_, view_, black_, caption_share_, lit_frames_, frames_to_wait_);
  const auto fits = [this](const GrayImage& cells) {
    return outline_.empty() ? cells.empty() : cells.width() == columns_ && cells.height() == rows_;
  };
  archive.Require(fits(outline_) && fits(view_) && black_ >= 0 && black_ <= 255 &&
                  lit_frames_ >= 0 && lit_frames_ < kSceneFrames && frames_to_wait_ >= 0 &&
                  frames_to_wait_ <= kFramesAfterScene);
}

}  // namespace reckon
