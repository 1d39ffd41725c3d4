#include "reckon/core/estimation/wheel_chain.h"

#include <algorithm>
#include <utility>

#include "reckon/core/geometry/persist.h"

namespace reckon {
namespace {

// The metre is measured over so many links, and more until the wheels' noise leaves this share.
constexpr size_t kLeastLinks = 3;
constexpr double kEnoughSigma = 0.012;
// With more than this, it is not measured.
constexpr double kMostSigma = 0.035;

// The number of keyframes, if none is of that time.
int IndexOf(std::span<const StampedPose> keyframes, int64_t timestamp_ns) {
  return static_cast<int>(std::ranges::find(keyframes, timestamp_ns, &StampedPose::timestamp_ns) -
                          keyframes.begin());
}

// What one link says of the metre.
struct Ratio {
  double along = 0;
  // Of the two lengths, whatever their directions.
  double of_lengths = 0;
  double weight = 0;
};

}  // namespace

void WheelChain::Follow(std::span<const StampedPose> keyframes) {
  std::vector<Link> joined;
  for (const Link& link : links_) {
    if (IndexOf(keyframes, link.first_ns) < std::ssize(keyframes)) {
      joined.push_back(link);
    } else if (!joined.empty() && joined.back().last_ns == link.first_ns) {
      joined.back().motion.Append(link.motion);
      joined.back().last_ns = link.last_ns;
    }
  }
  std::erase_if(joined, [&](const Link& link) {
    const int last = IndexOf(keyframes, link.last_ns);
    return last == std::ssize(keyframes) || last != IndexOf(keyframes, link.first_ns) + 1;
  });
  links_ = std::move(joined);
}

std::optional<WheelFactor> WheelChain::Factor(std::span<const StampedPose> keyframes) const {
  if (!metre_) return std::nullopt;
  WheelFactor factor(*metre_);
  for (const Link& link : links_) factor.Add(IndexOf(keyframes, link.first_ns), link.motion);
  return factor;
}

std::optional<WheelChain::Metre> WheelChain::Measure(std::span<const StampedPose> keyframes) const {
  if (links_.empty() || links_.back().last_ns != keyframes.back().timestamp_ns) return std::nullopt;
  std::vector<Ratio> ratios;
  double weights = 0;
  double sum = 0;
  for (auto link = links_.rbegin(); link != links_.rend(); ++link) {
    if (ratios.size() >= kLeastLinks && weights * kEnoughSigma * kEnoughSigma > 1) break;
    const int first = IndexOf(keyframes, link->first_ns);
    const auto& [measured, covariance] = link->motion;
    const double length = measured.translation.norm();
    if (first + 1 >= std::ssize(keyframes) || !(length > 1e-6)) continue;
    const Vector3 seen = keyframes[first].world_from_camera.Inverse() *
                         keyframes[first + 1].world_from_camera.translation;
    const Vector3 way = measured.rotation.transpose() * measured.translation / length;
    const Ratio& ratio = ratios.emplace_back(
        Ratio{seen.dot(measured.translation) / (length * length), seen.norm() / length,
              length * length / way.dot(covariance.bottomRightCorner<3, 3>() * way)});
    weights += ratio.weight;
    sum += ratio.weight * ratio.along;
  }
  if (ratios.size() < kLeastLinks) return std::nullopt;
  const double length = sum / weights;
  double scatter = 0;
  for (const Ratio& ratio : ratios)
    scatter += ratio.weight / weights * std::pow(ratio.of_lengths / std::abs(length) - 1, 2);
  const double sigma =
      std::sqrt(std::max(scatter / static_cast<double>(ratios.size() - 1), 1 / weights));
  if (!(sigma < kMostSigma && std::isnormal(length))) return std::nullopt;
  return Metre{length, sigma};
}

void WheelChain::Link::Persist(Archive& archive) { archive(first_ns, last_ns, motion); }

void WheelChain::Persist(Archive& archive) {
  archive(links_, metre_);
  archive.Require(metre_.value_or(1) > 0);
}

}  // namespace reckon
