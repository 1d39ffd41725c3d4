#include "reckon/client/recordings/bags/bag_frames.h"

#include <span>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/client/depth_unit.h"
#include "reckon/client/recordings/bags/depth_mover.h"
#include "reckon/client/recordings/bags/topic_reader.h"
#include "reckon/client/recordings/time_pairing.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files::bags {
namespace {

// A sensor whose messages arrive this much later than the camera's, by their stamps, has another
// clock.
constexpr double kOtherClockS = 0.5;

// Which of a topic's images each frame has.
struct Column {
  explicit Column(const Topic& topic) : reader(topic) {}

  TopicReader reader;
  std::vector<std::optional<size_t>> indices;
};

struct Frames {
  BagFiles files;
  std::vector<Column> cameras;
  std::optional<Column> depth;
  std::optional<DepthMover> mover;

  absl::StatusOr<v1::Frame> Read(const FrameRequest& request) {
    v1::Frame frame;
    for (Column& camera : std::span(cameras).first(request.cameras)) {
      v1::Image& image = *frame.add_images();
      const std::optional<size_t>& index = camera.indices[request.index];
      if (!index) continue;
      RECKON_ASSIGN_OR_RETURN(image, camera.reader.ReadImage(files, *index, request.reading()));
    }
    if (!request.depth || !depth || !depth->indices[request.index]) return frame;
    v1::DepthImage& map = *frame.mutable_depth();
    RECKON_ASSIGN_OR_RETURN(map, depth->reader.ReadDepth(files, *depth->indices[request.index]));
    // ROS's units are the API's defaults. Moving takes the unit, so another is set first.
    if (request.depth_scale) map.set_units_per_metre(*request.depth_scale);
    if (mover) {
      RECKON_ASSIGN_OR_RETURN(map, mover->Move(map));
    }
    return frame;
  }
};

absl::Status AlignCameras(const std::vector<BagCamera>& cameras, Frames& frames,
                          Recording& recording) {
  std::vector<std::vector<int64_t>> stamps_ns;
  std::vector<std::string> names;
  for (const BagCamera& camera : cameras) {
    stamps_ns.push_back(camera.images->stamps_ns);
    names.push_back(camera.images->name);
  }
  Instants instants = AlignInstants(stamps_ns, recording.notices);
  if (!instants.are_shared) {
    return absl::InvalidArgumentError(
        absl::StrJoin(names, " and ") +
        " have no images of the same time; pick one with --image-topic");
  }
  recording.timestamps_ns = std::move(instants.timestamps_ns);
  for (int i = 0; i < std::ssize(cameras); ++i) {
    recording.NoteAbsentImages(i, std::ranges::count_if(instants.indices[i], std::logical_not()));
    frames.cameras[i].indices = std::move(instants.indices[i]);
  }
  return absl::OkStatus();
}

// The times of arrival are all on the recorder's clock, and so tell two sensors' clocks apart.
std::vector<int64_t> StampsOnClockOf(const Topic& camera, const Topic& depth, Notices& notices) {
  const long double ahead_ns = 1.0L * camera.latency_ns - depth.latency_ns;
  const auto misfit = [&](long double shift_ns) {
    return std::abs(depth.stamps_ns.front() - shift_ns - camera.stamps_ns.front()) +
           std::abs(depth.stamps_ns.back() - shift_ns - camera.stamps_ns.back());
  };
  std::vector<int64_t> stamps_ns = depth.stamps_ns;
  if (std::abs(ahead_ns) < 1e9 * kOtherClockS || 2 * misfit(ahead_ns) > misfit(0)) return stamps_ns;
  for (int64_t& stamp_ns : stamps_ns)
    stamp_ns = std::llround(std::clamp(stamp_ns - ahead_ns, -9e18L, 9e18L));
  notices.push_back(
      absl::StrFormat("%s is stamped on another clock, %.3f s from the camera's, so it is paired "
                      "by the times of arrival",
                      depth.name, 1e-9 * static_cast<double>(ahead_ns)));
  return stamps_ns;
}

absl::Status PairDepth(const DepthSource& source, const BagCamera& camera, Frames& frames,
                       Recording& recording) {
  const Topic& topic = *source.sensor.images;
  Column column(topic);
  column.indices =
      PairDepthByTime(recording.timestamps_ns,
                      StampsOnClockOf(*camera.images, topic, recording.notices), recording.notices);
  const size_t lacking = std::ranges::count_if(column.indices, std::logical_not());
  if (lacking > 0) {
    recording.notices.push_back(absl::StrCat(lacking, " of ", column.indices.size(),
                                             " frames have no ", topic.name, " within ",
                                             kMaxDepthOffsetNs / 1'000'000, " ms"));
  }
  if (lacking == column.indices.size()) return absl::OkStatus();
  if (source.camera_from_sensor) {
    RECKON_ASSIGN_OR_RETURN(const Camera sensor, LensAtImageSize(source.sensor, recording.notices));
    RECKON_ASSIGN_OR_RETURN(const Camera lens, LensAtImageSize(camera, recording.notices));
    frames.mover.emplace(sensor, lens, *source.camera_from_sensor);
    recording.notices.push_back(absl::StrCat(topic.name, " is not registered to ",
                                             camera.images->name,
                                             ", so it is moved there by the bag's calibration"));
  }
  if (topic.image.depth_units_per_metre.value_or(client::kMillimetresPerMetre) !=
      client::kMillimetresPerMetre) {
    recording.notices.push_back(absl::StrFormat("the bag says that the depth counts %g to a metre",
                                                *topic.image.depth_units_per_metre));
  }
  frames.depth = std::move(column);
  recording.holds_depth = true;
  return absl::OkStatus();
}

}  // namespace

absl::Status SetFrames(BagFiles files, const std::vector<BagCamera>& cameras,
                       const std::optional<DepthSource>& depth, Recording& recording) {
  const auto frames = std::make_shared<Frames>();
  frames->files = std::move(files);
  for (const BagCamera& camera : cameras) frames->cameras.emplace_back(*camera.images);
  RECKON_RETURN_IF_ERROR(AlignCameras(cameras, *frames, recording));
  if (depth) {
    if (const absl::Status status = PairDepth(*depth, cameras[0], *frames, recording); !status.ok())
      recording.notices.push_back(absl::StrCat("depth is not used: ", status.message()));
  }
  recording.cameras = static_cast<int>(cameras.size());
  if (frames->mover) recording.register_depth = std::bind_front(&DepthMover::Move, *frames->mover);
  recording.read_frame = [frames](const FrameRequest& request) { return frames->Read(request); };
  return absl::OkStatus();
}

}  // namespace reckon::files::bags
