#include "reckon/core/scan/seeding.h"

#include <algorithm>
#include <map>

namespace reckon::scan {
namespace {

// From one keyframe to the next: the change of view in radians, and the share of tracks that end.
constexpr double kMaxChange = 0.13;
constexpr double kMaxLostTracks = 0.4;
// From this share of the way on, a sharper frame is preferred to a further one.
constexpr double kEarliestShare = 0.6;
constexpr double kTrackSigmaPx = 0.5;
// Of an inverse distance, as a share of itself plus the scene's usual one. Odometry's distances
// share their errors, so even those in metres count for little each.
constexpr double kMetricShare = 0.02;
// These must not hold a scale that has drifted against a loop.
constexpr double kUnscaledShare = 3;

// 1 where the next keyframe is due.
double ShareOfTheWay(const OdometryFrame& from, const OdometryFrame& to) {
  const auto lost = std::ranges::count_if(from.tracks, [&](const OdometryFrame::Track& track) {
    return !std::ranges::binary_search(to.tracks, track.id, {}, &OdometryFrame::Track::id);
  });
  const Viewpoint viewpoint{{from.world_from_camera}, from.inverse_distance};
  return std::max(viewpoint.ChangeTo({to.world_from_camera}) / kMaxChange,
                  static_cast<double>(lost) / (kMaxLostTracks * (1.0 + from.tracks.size())));
}

// The last frame of a measured stretch is one too. Returns `last` at the end of that.
int NextKeyframe(std::span<const OdometryFrame> frames, int last) {
  int chosen = last;
  bool is_far_enough = false;
  for (int i = last + 1;
       i < std::ssize(frames) && frames[i].is_measured && frames[i].epoch == frames[last].epoch;
       ++i) {
    const double share = ShareOfTheWay(frames[last], frames[i]);
    if (share > 1) return chosen == last ? i : chosen;
    if (!is_far_enough ||
        (share > kEarliestShare && frames[i].sharpness > frames[chosen].sharpness))
      chosen = i;
    is_far_enough = is_far_enough || share > kEarliestShare;
  }
  return chosen;
}

// A track at a keyframe.
struct Visit {
  int keyframe;
  const OdometryFrame* frame;
  const OdometryFrame::Track* track;
};

std::optional<Point> PointOfTrack(std::vector<Visit> visits, const Camera& camera) {
  // Odometry knew the distance best at the end.
  const Visit last = visits.back();
  const std::optional<Vector3> bearing = camera.Unproject(last.track->pixel.cast<double>());
  if (visits.size() < 2 || !bearing) return std::nullopt;
  const Rigid& pose = last.frame->world_from_camera;
  const bool has_distance = last.track->inverse_distance > 0;
  Point point{{pose.translation, pose.rotation * *bearing,
               has_distance ? last.track->inverse_distance : last.frame->inverse_distance}};
  const auto fitness_as_reference = [&](const Visit& visit) {
    return std::pair(camera.Contains(visit.track->pixel.cast<double>(), 2 * AffinePatch::kMargin),
                     visit.frame->sharpness);
  };
  std::iter_swap(visits.begin(), std::ranges::max_element(visits, {}, fitness_as_reference));
  for (const Visit& visit : visits)
    point.measurements.push_back(
        {visit.keyframe, visit.track->pixel.cast<double>(), Matrix2::Identity() / kTrackSigmaPx});
  const OdometryFrame& reference = *visits[0].frame;
  point.prior_inverse_distance = point.landmark.InverseDistanceFrom(reference.world_from_camera);
  point.prior_sigma = (has_distance && reference.metric ? kMetricShare : kUnscaledShare) *
                      (point.prior_inverse_distance + reference.inverse_distance);
  return point;
}

}  // namespace

std::vector<int> ChooseKeyframes(std::span<const OdometryFrame> frames) {
  std::vector<int> chosen;
  for (int i = 0; i < std::ssize(frames);) {
    if (frames[i].is_measured) chosen.push_back(i);
    i = std::max(i + 1, frames[i].is_measured ? NextKeyframe(frames, i) : i);
  }
  return chosen;
}

Model SeedModel(const Footage& footage, const Camera& camera) {
  Model model{camera};
  std::map<std::pair<uint32_t, uint64_t>, std::vector<Visit>> tracks;
  for (const int index : ChooseKeyframes(footage.frames)) {
    const OdometryFrame& frame = footage.frames[index];
    for (const OdometryFrame::Track& track : frame.tracks)
      tracks[{frame.epoch, track.id}].push_back(
          {static_cast<int>(model.keyframes.size()), &frame, &track});
    model.keyframes.push_back(
        {index, frame.world_from_camera, frame.inverse_distance, frame.epoch});
  }
  for (auto& [id, visits] : tracks) {
    if (std::optional<Point> point = PointOfTrack(std::move(visits), footage.camera))
      model.points.push_back(*std::move(point));
  }
  for (Point& point : model.points) {
    if (!footage.frames[model.keyframes[point.reference()].frame].metric)
      point.landmark = model.Triangulated(point);
  }
  model.Refresh();
  return model;
}

}  // namespace reckon::scan
