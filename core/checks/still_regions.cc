#include "reckon/core/checks/still_regions.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>
#include <utility>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/archive.h"
#include "reckon/core/base/opencv_view.h"
#include "reckon/core/vision/cell_gradients.h"

namespace reckon {
namespace {

using cell_gradients::kCellSide;

constexpr double kMaxViewPixels = 130'000;
// Along either side of the image.
constexpr int kMinCells = 4;
// The means forget with this many views. Once they are full, frames are skipped to save CPU.
constexpr int kMemoryViews = 16;
constexpr int kSkippedFrames = 2;
// Distant scenery straight ahead is still for a while too, so the centre needs this many views.
constexpr int kSureViews = 12;
// The mean correlation of a cell's gradients between any two views.
constexpr float kMinPersistence = 0.5F;
// Something that fills the view for longer than this is taken for the scene.
constexpr int kMaxCrossingFrames = 150;
constexpr int kMinReportedCells = 8;
constexpr float kStepsPerGreyLevel = 256;

Eigen::Vector3f CellOf(const Image<float>& products, int column, int row) {
  return Eigen::Vector3f(&products.at(3 * column, row));
}

// What noise and the faintest texture give a cell's xx or yy.
float Floor(double noise) { return kCellSide * kCellSide * static_cast<float>(8 + noise * noise); }

float TraceOf(const Image<float>& products, int column, int row) {
  return products.at(3 * column, row) + products.at(3 * column + 2, row);
}

}  // namespace

StillRegions::StillRegions(int width, int height)
    : shrink_(static_cast<int>(std::ceil(std::sqrt(1.0 * width * height / kMaxViewPixels)))),
      columns_(width / shrink_ / kCellSide),
      rows_(height / shrink_ / kCellSide),
      top_(height - rows_ * shrink_ * kCellSide) {}

bool StillRegions::Update(const GrayImage& image, const ImageQuality& quality) {
  if (quality.blank || std::min(columns_, rows_) < kMinCells) return false;
  if (frames_to_skip_ > 0) {
    --frames_to_skip_;
    return false;
  }
  GrayImage small(columns_ * kCellSide, rows_ * kCellSide);
  const cv::Size size(small.width(), small.height());
  const cv::Rect whole_cells({0, top_}, size * shrink_);
  cv::resize(AsMat(image)(whole_cells), AsMat(small), size, 0, 0, cv::INTER_AREA);
  Image<float> products = cell_gradients::Products(small);
  if (views_ > 0 && !CameraHasMoved(Compare(small, products, quality.remaining_noise)))
    return false;
  reference_ = std::move(small);
  reference_products_ = std::move(products);
  LearnReference(quality.remaining_noise);
  if (views_ == kMemoryViews) frames_to_skip_ = kSkippedFrames;
  return true;
}

StillRegions::Change StillRegions::Compare(const GrayImage& view, const Image<float>& products,
                                           double noise) const {
  const Image<float> shared = cell_gradients::DotProducts(view, reference_);
  Change change;
  Eigen::Array3d textured = Eigen::Array3d::Constant(1e-9);
  Eigen::Array3d moved = Eigen::Array3d::Zero();
  for (int row = rows_ / 5; row < rows_ - rows_ / 5; ++row) {
    for (int column = 0; column < columns_; ++column) {
      const float before = TraceOf(reference_products_, column, row);
      if (before < 4 * Floor(noise) || still_.at(column, row) != 0) continue;
      const float correlation =
          shared.at(column, row) / std::sqrt(TraceOf(products, column, row) * before + 1);
      textured[3 * column / columns_] += 1;
      if (correlation > 0.85F) {
        change.still += 1;
      } else if (correlation > 0.5F) {
        change.nudged += 1;
      } else {
        moved[3 * column / columns_] += 1;
      }
    }
  }
  return {change.still / textured.sum(), change.nudged / textured.sum(),
          moved.sum() / textured.sum(), ((moved + 1) / (textured + 1)).minCoeff()};
}

// Traffic that crosses a standing camera replaces cells outright, one column after another. When
// the camera itself sets off, many cells are first only nudged, or else all change at once.
bool StillRegions::CameraHasMoved(const Change& change) {
  const bool sudden = change.moved - std::exchange(last_moved_, change.moved) > 0.5;
  if (change.still > 0.85) standing_ = kMaxCrossingFrames;
  if (change.nudged > 0.3 || sudden) standing_ = 0;
  if (!(change.moved > 0.45 && change.least_moved > 0.2)) return false;
  standing_ = std::max(standing_ - 1, 0);
  if (standing_ == 0) last_moved_ = 0;
  return standing_ == 0;
}

bool StillRegions::IsCentral(int column, int row) const {
  return std::abs((column + 0.5) / columns_ - 0.5) < 0.4 &&
         std::abs((row + 0.5) / rows_ - 0.48) < 0.26;
}

void StillRegions::LearnReference(double noise) {
  views_ = std::min(views_ + 1, kMemoryViews);
  const double weight = 1.0 / views_;
  if (views_ == 1) {
    mean_view_ = {reference_.width(), reference_.height()};
    mean_products_ = reference_products_;
  }
  cv::Mat fresh;
  AsMat(reference_).convertTo(fresh, CV_16U, kStepsPerGreyLevel);
  cv::addWeighted(fresh, weight, AsMat(mean_view_), 1 - weight, 0, AsMat(mean_view_));
  cv::addWeighted(AsMat(reference_products_), weight, AsMat(mean_products_), 1 - weight, 0,
                  AsMat(mean_products_));
  squared_weights_ = weight * weight + (1 - weight) * (1 - weight) * squared_weights_;
  still_ = GrayImage(columns_, rows_);
  if (views_ < 2) return;

  const Image<float> of_mean = cell_gradients::Products(mean_view_);
  const auto own = static_cast<float>(squared_weights_);
  GrayImage persistent(columns_, rows_);
  for (int row = 0; row < rows_; ++row) {
    for (int column = 0; column < columns_; ++column) {
      const Eigen::Vector3f each = CellOf(mean_products_, column, row);
      // The mean's products, less those of each view with itself, are those between views. They
      // must be large in every direction, since a lane's line is still along itself.
      const Eigen::Vector3f margin =
          (CellOf(of_mean, column, row) / (kStepsPerGreyLevel * kStepsPerGreyLevel) - own * each) /
              (1 - own) -
          kMinPersistence * (each + Floor(noise) * Eigen::Vector3f(1, 0, 1));
      persistent.at(column, row) = margin[0] > 0 && margin[0] * margin[2] > margin[1] * margin[1] &&
                                   (views_ >= kSureViews || !IsCentral(column, row));
    }
  }
  // A lone cell is chance.
  cv::Mat neighbours;
  cv::boxFilter(AsMat(persistent), neighbours, CV_8U, {5, 3}, {-1, -1}, false, cv::BORDER_CONSTANT);
  cv::bitwise_and(AsMat(persistent), neighbours >= 3, AsMat(still_));
}

void StillRegions::ExcludeFrom(Mask& mask) const {
  if (still_.empty()) return;
  // A patch beside a region overlaps it, and a line of text has gaps.
  GrayImage widened(columns_, rows_);
  cv::dilate(AsMat(still_), AsMat(widened), cv::Mat::ones(3, 5, CV_8U));
  mask.ExcludeCells(std::move(widened), shrink_ * kCellSide, top_);
}

std::optional<Warning> StillRegions::Describe() const {
  if (views_ < kSureViews || cv::countNonZero(AsMat(still_)) < kMinReportedCells)
    return std::nullopt;
  cv::Mat joined;
  cv::dilate(AsMat(still_), joined, cv::Mat::ones(3, 7, CV_8U));
  cv::Mat labels;
  const int count = cv::connectedComponents(joined, labels);
  const int side = shrink_ * kCellSide;
  std::string places;
  for (int label = 1, listed = 0; label < count && listed < 4; ++label) {
    const cv::Mat cells = (labels == label) & AsMat(still_);
    if (cv::countNonZero(cells) < kMinReportedCells) continue;
    const cv::Rect box = cv::boundingRect(cells);
    absl::StrAppend(&places, listed++ > 0 ? "; " : "", "x ", side * box.x, " to ",
                    side * box.br().x, ", y ", top_ + side * box.y, " to ",
                    top_ + side * box.br().y);
  }
  if (places.empty()) return std::nullopt;
  return Warning{
      WarningCode::kStillRegion,
      "part of the image moves with the camera, as a car's hood or a caption does, and is "
      "left out: " +
          places};
}

void StillRegions::Persist(Archive& archive) {
  archive(reference_, mean_view_, mean_products_, squared_weights_, views_, frames_to_skip_,
          standing_, last_moved_, still_);
  const auto fits = [this](const auto& image, int across, int down) {
    return views_ == 0 ? image.empty()
                       : image.width() == across * columns_ && image.height() == down * rows_;
  };
  archive.Require(views_ >= 0 && views_ <= kMemoryViews && standing_ >= 0 &&
                  (views_ == 0 || std::min(columns_, rows_) >= kMinCells) &&
                  fits(reference_, kCellSide, kCellSide) &&
                  fits(mean_view_, kCellSide, kCellSide) && fits(mean_products_, 3, 1) &&
                  fits(still_, 1, 1));
  if (archive.reading() && archive.ok() && views_ > 0)
    reference_products_ = cell_gradients::Products(reference_);
}

}  // namespace reckon
