#include "reckon/core/maps/pose_filter.h"

#include <utility>

#include "reckon/core/base/small_matrix.h"
#include "reckon/core/geometry/persist.h"

namespace reckon {
namespace {

// Of the ratio of two sessions' metres.
constexpr double kMetreSigma = 0.02;
// Successive fixes share their errors, so this share of one's covariance never averages out.
constexpr double kSharedShare = 0.1;
// Chance seldom gives this in seven dimensions.
constexpr double kSurprise = 20;

}  // namespace

PoseFilter::PoseFilter(const Fix& first)
    : pose_(first.pose()),
      covariance_(first.covariance()),
      inverse_distance_(first.viewpoint.inverse_distance / first.pose().scale) {}

void PoseFilter::AssumeMetres() {
  covariance_.middleRows<3>(3) *= pose_.scale;
  covariance_.middleCols<3>(3) *= pose_.scale;
  covariance_(6, 6) = kMetreSigma * kMetreSigma;
  pose_.scale = 1;
}

void PoseFilter::Carry(const Similarity& step, const Drift& drift) {
  const Matrix7 carry = step.Inverse().Adjoint();
  covariance_ = (carry * covariance_ * carry.transpose()).eval() + drift.Covariance();
  pose_ = (pose_ * step).Plus(Vector7::Zero());
  way_ += pose_.scale * drift.length;
}

bool PoseFilter::has_outrun_its_scale() const {
  // Over less parallax than this, no error of scale would show.
  constexpr double kLeastParallax = 0.03;
  return way_ > baseline_ / 2 && parallax_since_fix() > kLeastParallax;
}

bool PoseFilter::Expects(const Fix& fix) const {
  return viewpoint().AgreesWith(fix.pose(), covariance_ + fix.covariance());
}

bool PoseFilter::CouldBeAt(const Fix& fix, bool metric) const {
  const Vector7 variances = covariance_.diagonal();
  const Drift drift{variances.head<3>().mean(),
                    pose_.scale * pose_.scale * variances.segment<3>(3).mean(), variances[6], way_};
  return Expects(fix) || drift.Explains(pose_, fix.viewpoint, fix.covariance(), metric);
}

void PoseFilter::Correct(const Fix& fix) {
  const Vector7 error = (pose_.Inverse() * fix.pose()).AsStep();
  Matrix7 information = covariance_ + fix.covariance();
  if (!InvertPositiveDefinite(information)) return;
  // A surprise is more likely odometry's fault than that of a fix which many features bear out.
  if (const double misfit = error.dot(information * error); misfit > kSurprise) {
    covariance_ += (1 - kSurprise / misfit) * error * error.transpose();
    information = covariance_ + fix.covariance();
    if (!InvertPositiveDefinite(information)) return;
  }
  const Matrix7 gain = covariance_ * information;
  const Similarity corrected = pose_.Plus(gain * error);
  if (!corrected.IsValid()) return;
  pose_ = corrected;
  const Matrix7 left = covariance_ - gain * covariance_;
  covariance_ = (left + left.transpose()) / 2;
  covariance_.topLeftCorner<6, 6>() += kSharedShare * fix.covariance().topLeftCorner<6, 6>();
  inverse_distance_ = fix.viewpoint.inverse_distance / fix.pose().scale;
  baseline_ += std::exchange(way_, 0);
}

void PoseFilter::Persist(Archive& archive) {
  archive(pose_, covariance_, inverse_distance_, way_, baseline_);
  archive.Require(inverse_distance_ > 0 && way_ >= 0);
}

}  // namespace reckon
