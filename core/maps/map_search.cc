#include "reckon/core/maps/map_search.h"

#include <algorithm>

#include "reckon/core/geometry/pose_covariance.h"
#include "reckon/core/places/place_index.h"

namespace reckon {
namespace {

constexpr size_t kPlacesNear = 2;
// A view from right beside a place gives it nearly all votes, which would hide its aliases.
constexpr int kLeastTries = 2;
constexpr int kMostTries = 6;
// A place with less than this share of the most votes would not be an alternative.
constexpr double kAlternativeVoteShare = 0.3;

// Of a vote, and of matching by appearance and by a pose.
constexpr double kVoteWork = 0.4;
constexpr double kBlindWork = 0.4;
constexpr double kGuidedWork = 0.2;

}  // namespace

std::optional<Fix> MapSearch::FixOf(int place, std::optional<Recognition> recognition) const {
  if (!recognition || recognition->coverage < kNearCoverage) return std::nullopt;
  const MapPlace& known = map_.places()[place];
  const Similarity pose = Similarity{known.map_from_camera} * recognition->place_from_view;
  return Fix{place, {pose, known.inverse_distance * pose.scale}, *std::move(recognition)};
}

std::optional<Fix> MapSearch::Try(int place) {
  work_ += kBlindWork;
  return FixOf(place, Recognise(*map_.places()[place].place, view_, camera_, random_));
}

std::optional<Fix> MapSearch::Near(const Rigid& map_from_camera) {
  std::optional<Fix> best;
  const auto is_enough = [&best](std::optional<Fix> fix) {
    if (fix && (!best || fix->inliers() > best->inliers())) best = std::move(fix);
    return best && best->StandsAlone();
  };
  for (const int index : PlacesInSight(map_.places(), map_from_camera, kPlacesNear)) {
    const MapPlace& place = map_.places()[index];
    work_ += kGuidedWork;
    if (is_enough(FixOf(index, RecogniseFrom(place.map_from_camera.Inverse() * map_from_camera,
                                             *place.place, view_, camera_))) ||
        is_enough(Try(index)))
      break;
  }
  return best;
}

std::vector<Fix> MapSearch::Everywhere(const PlaceFilter& is_wanted) {
  work_ += kVoteWork;
  const std::vector<double> votes = map_.Vote(view_, is_wanted);
  std::vector<int> alike;
  for (int place = 0; place < std::ssize(votes); ++place) {
    if (votes[place] >= kMinVotes) alike.push_back(place);
  }
  std::ranges::stable_sort(alike, std::greater(), [&votes](int place) { return votes[place]; });
  std::vector<Fix> fixes;
  int tries = 0;
  for (const int place : alike) {
    if (tries == kMostTries ||
        (tries >= kLeastTries && votes[place] < kAlternativeVoteShare * votes[alike[0]]))
      break;
    // It would only give the same answer.
    const auto is_beside = [&](const Fix& fix) {
      return fix.inliers() >= kFarInliers &&
             map_.places()[place].viewpoint().ChangeTo(fix.pose()) < kInSight;
    };
    if (std::ranges::any_of(fixes, is_beside)) continue;
    ++tries;
    std::optional<Fix> fix = Try(place);
    if (!fix) continue;
    const auto same =
        std::ranges::find_if(fixes, [&](const Fix& other) { return other.AgreesWith(*fix); });
    if (same == fixes.end()) {
      fixes.push_back(*std::move(fix));
    } else if (fix->inliers() > same->inliers()) {
      *same = *std::move(fix);
    }
  }
  std::ranges::stable_sort(fixes, std::greater(), &Fix::inliers);
  return fixes;
}

std::vector<Fix> MapSearch::Around(const MapGuess& guess) {
  return Everywhere([&](int index) {
    const MapPlace& place = map_.places()[index];
    return guess.DistanceTo(place.map_from_camera.translation) * place.inverse_distance < kInSight;
  });
}

double SigmaOfView(const Viewpoint& viewpoint, const Matrix7& covariance) {
  const Vector7 variances = covariance.diagonal();
  return std::sqrt(
      std::max(variances.head<3>().sum(),
               variances.segment<3>(3).sum() * std::pow(viewpoint.inverse_distance, 2)));
}

Localisation LocalisationAt(const Similarity& map_from_camera, const Matrix7& covariance,
                            const Map& map) {
  Localisation localisation{LocalisationState::kLocalised, map.content().metric,
                            map_from_camera.rigid, covariance.topLeftCorner<6, 6>()};
  ScaleLengths(map_from_camera.scale, localisation.covariance);
  return localisation;
}

Localisation LocaliseImage(const Map& map, const GrayImage& image, const Camera& camera,
                           const std::optional<MapGuess>& guess) {
  const Place view = DescribePlace(image, camera, Mask({}, 0));
  Random random;
  MapSearch search(map, view, camera, random);
  std::vector<Fix> fixes = search.Everywhere();
  if (guess) {
    std::vector<Fix> guessed = search.Around(*guess);
    std::erase_if(guessed, [&guess](const Fix& fix) { return !guess->Allows(fix.pose().rigid); });
    // A guess chooses among aliases, and does not promote a poor likeness.
    if (!guessed.empty() &&
        (fixes.empty() || fixes[0].inliers() <= kAliasMargin * guessed[0].inliers()))
      fixes = std::move(guessed);
  }
  Localisation unknown{.metric = map.content().metric};
  if (fixes.empty()) return unknown;
  if (fixes.size() > 1 && fixes[0].inliers() <= kAliasMargin * fixes[1].inliers()) {
    unknown.state = LocalisationState::kAmbiguous;
    return unknown;
  }
  Fix& fix = fixes[0];
  if (std::optional<Fix> nearer = search.Near(fix.pose().rigid);
      nearer && nearer->AgreesWith(fix) && nearer->inliers() > fix.inliers())
    fix = *std::move(nearer);
  if (!fix.StandsAlone() || !(SigmaOfView(fix.viewpoint, fix.covariance()) < kLocalisedSigma))
    return unknown;
  Localisation found = LocalisationAt(fix.pose(), fix.covariance(), map);
  found.inliers = fix.inliers();
  return found;
}

}  // namespace reckon
