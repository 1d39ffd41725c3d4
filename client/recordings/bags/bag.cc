#include "reckon/client/recordings/bags/bag.h"

#include "absl/strings/str_cat.h"
#include "reckon/client/calibration/calibration.h"
#include "reckon/client/recordings/bags/bag_frames.h"
#include "reckon/client/recordings/bags/bag_imu.h"
#include "reckon/client/recordings/bags/bag_truth.h"
#include "reckon/client/recordings/bags/bag_wheels.h"
#include "reckon/client/recordings/bags/choose_cameras.h"
#include "reckon/client/recordings/bags/settle_pair.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/geometry_conversion.h"

namespace reckon::files::bags {
namespace {

Stream StreamOf(const Topic& topic) {
  return {
      topic.name,         topic.messages, TimingOf(topic.stamps_ns), "",          topic.image.width,
      topic.image.height, topic.type,     topic.image.encoding,      topic.frame, topic.bytes};
}

// The topic that a calibration names, best in the form that is not compressed. Null if there is
// none.
const Topic* TopicNamedBy(const std::string& named, Topics topics) {
  std::erase_if(topics, [&named](const Topic* topic) { return !IsTopicNamed(topic->name, named); });
  return topics.empty() ? nullptr : topics[0];
}

// A calibration's topics count as the user's choice, where the user has made none.
RecordingOptions WithCalibratedTopics(RecordingOptions options, const BagIndex& index) {
  const CalibratedTopics named =
      TopicsOfCalibration({options.calibration.begin(), options.calibration.end()});
  TopicChoice& choice = options.topics;
  if (choice.images.empty()) {
    const Topics pictures = TopicsWhere(index, [](const Topic& topic) {
      return topic.has_images() && topic.image.fault.ok() && !topic.image.is_depth;
    });
    for (const std::string& name : named.images) {
      const Topic* topic = TopicNamedBy(name, pictures);
      if (topic != nullptr && (choice.images.size() < 2 || !options.cameras.empty()) &&
          std::ranges::count(choice.images, topic->name) == 0)
        choice.images.push_back(topic->name);
    }
  }
  const Topic* imu = TopicNamedBy(
      named.imu, TopicsWhere(index, [](const Topic& topic) { return topic.kind == Kind::kImu; }));
  if (choice.imu.empty() && imu != nullptr) choice.imu = {imu->name};
  return options;
}

// Fills a recording from the topics of an index.
class Assembly {
 public:
  Assembly(const BagIndex& index, const RecordingOptions& options, Recording& recording)
      : index_(index), options_(options), recording_(recording) {}

  absl::Status Run(BagFiles files) {
    RECKON_ASSIGN_OR_RETURN(cameras_, ChooseCameras(index_, options_));
    if (cameras_.size() == 2) PlaceSecondCamera(files);
    if (cameras_.size() > 2) PlaceByTransforms();
    recording_.is_rectified = cameras_[0].is_rectified;
    RECKON_RETURN_IF_ERROR(AddCameras());
    RECKON_ASSIGN_OR_RETURN(
        const std::optional<DepthSource> depth,
        ChooseDepth(index_, cameras_[0], options_.topics.depth, recording_.notices));
    RECKON_RETURN_IF_ERROR(SetFrames(std::move(files), cameras_, depth, recording_));
    if (recording_.holds_depth) Use(*depth->sensor.images, "depth");
    RECKON_RETURN_IF_ERROR(AddImu());
    if (const std::optional<Rigid> pose =
            PoseIn(options_.topics.base_frame, cameras_[0], index_.transforms);
        pose && cameras_[0].frame != options_.topics.base_frame)
      Write(*pose, *recording_.own_rig.mutable_base_from_camera());
    RECKON_ASSIGN_OR_RETURN(BagTruth truth,
                            ChooseTruth(index_, cameras_[0], options_.topics, recording_.notices));
    if (truth.topic != nullptr) Use(*truth.topic, "truth");
    recording_.truth = std::move(truth.poses);
    RECKON_RETURN_IF_ERROR(AddWheels(truth.topic));
    NoteUnused();
    return absl::OkStatus();
  }

 private:
  std::string& UseOf(const Topic& topic) {
    return recording_.topics[&topic - index_.topics.data()].use;
  }

  void Use(const Topic& topic, const std::string& use) {
    UseOf(topic) = use;
    std::ranges::copy(topic.notices, std::back_inserter(recording_.notices));
  }

  void PlaceSecondCamera(BagFiles& files) {
    // Only the bag's own lenses can be judged with its poses.
    const std::optional<Rigid> pose =
        IsCalibratedByUser() ? SecondFromFirst(cameras_[0], cameras_[1], index_.transforms)
                             : SettlePair(index_.transforms, options_.rectified, files, cameras_,
                                          recording_.notices);
    if (pose) Write(*pose, *recording_.own_rig.mutable_cam2_from_cam1());
  }

  // As far as each is placed.
  void PlaceByTransforms() {
    for (int i = 1; i < std::ssize(cameras_); ++i) {
      const auto [by_info, by_transforms] =
          PosesOfPair(cameras_[0], cameras_[i], index_.transforms);
      // The projections of two stereo heads each refer to their own left camera.
      if (by_transforms) {
        Write(*by_transforms, CameraFromFirstIn(recording_.own_rig, i));
      } else if (by_info && cameras_[i].frame == cameras_[0].frame) {
        Write(*by_info, CameraFromFirstIn(recording_.own_rig, i));
      } else {
        return;
      }
    }
  }

  absl::Status AddWheels(const Topic* truth) {
    RECKON_ASSIGN_OR_RETURN(const Topic* wheels,
                            ChooseWheels(index_, options_.topics, recording_.notices));
    if (wheels == nullptr) return absl::OkStatus();
    if (wheels == truth) {
      if (options_.topics.wheels.empty()) return absl::OkStatus();
      return absl::InvalidArgumentError(wheels->name + " cannot be both the wheels and the truth");
    }
    Use(*wheels, "wheels");
    recording_.wheels = WheelSamplesOf(*wheels);
    return absl::OkStatus();
  }

  absl::Status AddCameras() {
    v1::Rig& rig = recording_.own_rig;
    for (int i = 0; const BagCamera& camera : cameras_) {
      Use(*camera.images, absl::StrCat("camera ", i + 1, camera.is_rectified ? ", rectified" : ""));
      recording_.camera_topics.push_back(camera.images->name);
      const absl::Status& status = camera.camera.status();
      if (status.ok() && rig.cameras_size() == i &&
          (i == 0 || (rig.has_cam2_from_cam1() && i < rig.extra_from_cam1_size() + 2))) {
        *rig.add_cameras() = *camera.camera;
        if (!IsCalibratedByUser()) {
          Use(*camera.info, absl::StrCat("lens ", i + 1));
          std::ranges::copy(camera.notices, std::back_inserter(recording_.notices));
        }
      } else if (!IsCalibratedByUser()) {
        if (!status.ok() && !absl::IsNotFound(status))
          return absl::InvalidArgumentError(absl::StrCat(status.message(), "; give --calibration"));
        recording_.notices.push_back(WhyUncalibrated(camera));
      }
      ++i;
    }
    return absl::OkStatus();
  }

  bool IsCalibratedByUser() const {
    return !options_.calibration.empty() || !options_.intrinsics.empty() || options_.fov_deg;
  }

  std::string WhyUncalibrated(const BagCamera& camera) const {
    const std::string& name = camera.images->name;
    if (camera.info == nullptr)
      return name + " has no camera_info of its own; give --calibration or --camera-info-topic";
    if (!camera.camera.ok()) return camera.info->name + " holds no calibration; give --calibration";
    return absl::StrCat("neither camera_info nor /tf_static places ", name, " beside a calibrated ",
                        cameras_[0].images->name);
  }

  absl::Status AddImu() {
    RECKON_ASSIGN_OR_RETURN(
        const Topics imu, ChooseImu(index_, cameras_[0], options_.topics.imu, recording_.notices));
    if (imu.empty()) return absl::OkStatus();
    Use(*imu[0], imu.size() == 1 ? "IMU" : "gyroscope");
    if (imu.size() == 2) Use(*imu[1], "accelerometer");
    recording_.imu = SamplesOf(*imu.front(), *imu.back());
    if (const std::optional<Rigid> pose = CameraFromImu(*imu[0], cameras_[0], index_.transforms)) {
      Write(*pose, *recording_.own_rig.mutable_imu()->mutable_camera_from_imu());
    } else if (options_.calibration.empty()) {
      recording_.notices.push_back(absl::StrCat(
          "no static transform leads from the IMU's frame '", imu[0]->frame, "' to the camera's '",
          cameras_[0].frame, "'; --calibration can place the IMU"));
    }
    return absl::OkStatus();
  }

  void NoteUnused() {
    Topics unused = TopicsWhere(
        index_, [](const Topic& topic) { return topic.has_images() || topic.kind == Kind::kImu; });
    std::erase_if(unused, [this](const Topic* topic) { return !UseOf(*topic).empty(); });
    if (!unused.empty()) recording_.notices.push_back("not used: " + NamesOf(unused));
  }

  const BagIndex& index_;
  const RecordingOptions& options_;
  Recording& recording_;
  std::vector<BagCamera> cameras_;
};

}  // namespace

absl::Status ReadBag(const fs::path& path, const RecordingOptions& options, Recording& recording) {
  RECKON_ASSIGN_OR_RETURN(BagFiles files, BagFiles::Find(path));
  return ReadBag(path, std::move(files), options, recording);
}

absl::Status ReadBag(const fs::path& path, BagFiles files, const RecordingOptions& options,
                     Recording& recording) {
  recording.is_bag = true;
  recording.sources = files.paths();
  RECKON_ASSIGN_OR_RETURN(const BagIndex index, IndexBag(files, recording.notices));
  recording.layout = index.kind;
  for (const Topic& topic : index.topics) recording.topics.push_back(StreamOf(topic));
  const RecordingOptions chosen = WithCalibratedTopics(options, index);
  const absl::Status status = Assembly(index, chosen, recording).Run(std::move(files));
  return status.ok() ? status : FileError(path, std::string(status.message()));
}

}  // namespace reckon::files::bags
