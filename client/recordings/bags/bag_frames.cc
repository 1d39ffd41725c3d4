#include "reckon/client/recordings/bags/bag_frames.h"

#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/image_size.h"
#include "reckon/client/recordings/bags/depth_images.h"
#include "reckon/client/recordings/bags/depth_mover.h"
#include "reckon/client/recordings/bags/images.h"
#include "reckon/client/recordings/time_pairing.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_conversion.h"

namespace reckon::files::bags {
namespace {

// One topic's message for each frame.
struct Column {
  explicit Column(const Topic& topic) : name(topic.name), wire(topic.wire), kind(topic.kind) {}

  std::string name;
  Wire wire;
  Kind kind;
  std::vector<std::optional<Place>> places;
};

struct Frames {
  BagFiles files;
  std::vector<Column> cameras;
  std::optional<Column> depth;
  std::optional<DepthMover> mover;

  // Errors name the topic.
  template <typename Result>
  absl::StatusOr<Result> Convert(
      const Column& column, size_t index,
      absl::FunctionRef<absl::StatusOr<Result>(const ImageMessage&)> convert) {
    const absl::StatusOr<std::string> bytes = files.Read(*column.places[index], column.wire);
    if (!bytes.ok()) return FileError(column.name, std::string(bytes.status().message()));
    FieldReader reader(*bytes, column.wire);
    ReadHeader(reader);
    const std::optional<ImageMessage> message = ReadImageMessage(reader, column.kind);
    if (!message) return FileError(column.name, "changed while it was read");
    absl::StatusOr<Result> result = convert(*message);
    if (!result.ok()) return FileError(column.name, std::string(result.status().message()));
    return result;
  }

  // ROS's units are the API's defaults. Moving takes the unit, so another is set first.
  absl::StatusOr<v1::DepthImage> RegisteredDepth(const ImageMessage& message,
                                                 std::optional<double> depth_scale) const {
    RECKON_ASSIGN_OR_RETURN(v1::DepthImage map, DepthOf(message));
    if (depth_scale) map.set_units_per_metre(*depth_scale);
    if (mover) return mover->Move(map);
    return map;
  }

  absl::StatusOr<v1::Frame> Read(const FrameRequest& request) {
    v1::Frame frame;
    const auto image_of = [&request](const ImageMessage& message) {
      return ImageOf(message, request.decode, request.view.upright);
    };
    for (int camera = 0; camera < request.cameras; ++camera) {
      RECKON_ASSIGN_OR_RETURN(*frame.add_images(),
                              Convert<v1::Image>(cameras[camera], request.index, image_of));
    }
    if (!request.depth || !depth || !depth->places[request.index]) return frame;
    const auto depth_of = [&](const ImageMessage& message) {
      return RegisteredDepth(message, request.depth_scale);
    };
    RECKON_ASSIGN_OR_RETURN(*frame.mutable_depth(),
                            Convert<v1::DepthImage>(*depth, request.index, depth_of));
    return frame;
  }
};

// An instant that lacks one camera's image is no frame.
absl::Status PairCameras(const Topic& first, const Topic& second, Frames& frames,
                         Recording& recording) {
  size_t alone = 0;
  for (const auto& [i, k] : PairInstants(first.stamps_ns, second.stamps_ns, recording.notices)) {
    alone += i && k ? 0 : 1;
    if (!i || !k) continue;
    recording.timestamps_ns.push_back(first.stamps_ns[*i]);
    frames.cameras[0].places.emplace_back(first.images[*i]);
    frames.cameras[1].places.emplace_back(second.images[*k]);
  }
  if (recording.timestamps_ns.empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat(first.name, " and ", second.name,
                     " have no images of the same time; pick one with --image-topic"));
  }
  if (alone > 0) {
    recording.notices.push_back(
        absl::StrCat("images skipped, with none of the other camera at that time: ", alone));
  }
  return absl::OkStatus();
}

absl::StatusOr<Camera> LensAtImageSize(const BagCamera& camera, Notices& notices) {
  v1::Camera lens = *camera.camera;
  const ImageTraits& image = camera.images->image;
  RECKON_RETURN_IF_ERROR(FitToImage(image.width, image.height, lens, notices));
  return ReadCamera(lens);
}

absl::Status PairDepth(const DepthSource& source, const BagCamera& camera, Frames& frames,
                       Recording& recording) {
  const Topic& topic = *source.sensor.images;
  Column column(topic);
  for (const std::optional<size_t> k : PairDepthByTime(recording.timestamps_ns, topic.stamps_ns))
    column.places.push_back(k ? std::optional(topic.images[*k]) : std::nullopt);
  const size_t lacking = std::ranges::count_if(column.places, std::logical_not());
  if (lacking > 0) {
    recording.notices.push_back(absl::StrCat(lacking, " of ", column.places.size(),
                                             " frames have no ", topic.name, " within ",
                                             kMaxDepthOffsetNs / 1'000'000, " ms"));
  }
  if (lacking == column.places.size()) return absl::OkStatus();
  if (source.camera_from_sensor) {
    RECKON_ASSIGN_OR_RETURN(const Camera sensor, LensAtImageSize(source.sensor, recording.notices));
    RECKON_ASSIGN_OR_RETURN(const Camera lens, LensAtImageSize(camera, recording.notices));
    frames.mover.emplace(sensor, lens, *source.camera_from_sensor);
    recording.notices.push_back(absl::StrCat(topic.name, " is not registered to ",
                                             camera.images->name,
                                             ", so it is moved there by the bag's calibration"));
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
  const Topic& first = *cameras[0].images;
  if (cameras.size() == 2) {
    RECKON_RETURN_IF_ERROR(PairCameras(first, *cameras[1].images, *frames, recording));
  } else {
    recording.timestamps_ns = first.stamps_ns;
    frames->cameras[0].places.assign(first.images.begin(), first.images.end());
  }
  if (depth) {
    if (const absl::Status status = PairDepth(*depth, cameras[0], *frames, recording); !status.ok())
      recording.notices.push_back(absl::StrCat("depth is not used: ", status.message()));
  }
  recording.cameras = static_cast<int>(cameras.size());
  recording.read_frame = [frames](const FrameRequest& request) { return frames->Read(request); };
  return absl::OkStatus();
}

}  // namespace reckon::files::bags
