#include "reckon/client/recordings/bags/choose_cameras.h"

#include <map>
#include <set>
#include <span>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "reckon/client/recordings/bags/choose_depth.h"
#include "reckon/client/recordings/bags/topic_lists.h"
#include "reckon/client/recordings/bags/topic_names.h"
#include "reckon/client/recordings/time_pairing.h"
#include "reckon/core/base/field_error.h"
#include "reckon/core/geometry/rig.h"

namespace reckon::files::bags {
namespace {

// One camera or two.
using Candidate = std::vector<BagCamera>;

// Cameras that are named as a pair are none if they look further apart than this. Others must be
// about parallel, with the second to the right.
constexpr double kWidestPairDeg = 45;
constexpr double kParallelDeg = 10;
// Comparing every camera with every other must stay quick.
constexpr size_t kMostCameraTopics = 200;

bool IsPair(const BagCamera& left, const BagCamera& right, const TransformTree& transforms) {
  const std::optional<Rigid> pose = SecondFromFirst(left, right, transforms);
  if (RightPartnerOf(left.images->name) == right.images->name)
    return !pose || pose->rotation(2, 2) > std::cos(kWidestPairDeg * kDegree);
  const auto form_of = [](const BagCamera& camera) {
    const ImageTraits& image = camera.images->image;
    return std::tuple(image.width, image.height, image.encoding, camera.is_rectified);
  };
  return pose && form_of(left) == form_of(right) &&
         RightPartnerOf(right.images->name) != left.images->name &&
         LogRotation(pose->rotation).norm() < kParallelDeg * kDegree &&
         -pose->translation.normalized().x() > std::cos(kParallelDeg * kDegree);
}

std::vector<Candidate> FindCandidates(const std::vector<BagCamera>& cameras,
                                      const TransformTree& transforms) {
  std::vector<Candidate> pairs;
  for (const BagCamera& left : cameras) {
    for (const BagCamera& right : cameras) {
      if (IsPair(left, right, transforms)) pairs.push_back({left, right});
    }
  }
  Prefer(pairs, [](const Candidate& pair) {
    return RightPartnerOf(pair[0].images->name) == pair[1].images->name;
  });
  if (!pairs.empty()) return pairs;
  std::vector<Candidate> singles;
  singles.reserve(cameras.size());
  for (const BagCamera& camera : cameras) singles.push_back({camera});
  return singles;
}

// Among the forms of the same cameras' images.
Candidate BestForm(std::vector<Candidate> forms, const BagIndex& index) {
  const auto count_of = [](const Candidate& form) { return form[0].images->stamps_ns.size(); };
  const size_t most = count_of(std::ranges::max(forms, {}, count_of));
  Prefer(forms, [&](const Candidate& form) { return 10 * count_of(form) >= 9 * most; });
  Prefer(forms, [&](const Candidate& form) { return HasRegisteredDepth(index, form[0]); });
  Prefer(forms, [](const Candidate& form) { return form[0].images->kind == Kind::kImage; });
  // Rectification resamples the image and crops it.
  Prefer(forms, [](const Candidate& form) { return !form[0].is_rectified; });
  return forms[0];
}

// compressed_image_transport also offers depth as an 8-bit JPEG, which is neither depth nor a view.
bool IsLossyDepth(const Topic& topic) {
  return topic.image.encoding.starts_with("16UC1") && !topic.image.has_16_bits &&
         HasWord(topic.name, {"depth"}) && !HasWord(topic.name, {"ir", "infra", "infrared"});
}

absl::Status NoCamera(const BagIndex& index) {
  std::vector<std::string> reasons;
  for (const Topic& topic : index.topics) {
    if (!topic.has_images()) continue;
    reasons.push_back(absl::StrCat(
        topic.name, " ", topic.image.fault.ok() ? "holds depth" : topic.image.fault.message()));
  }
  return absl::InvalidArgumentError(
      "has no camera: " + (reasons.empty() ? "no topic is a sensor_msgs Image or CompressedImage; "
                                             "`reckon inspect` lists what it holds"
                                           : absl::StrJoin(reasons, "; ")));
}

// The best form of each camera's images, in the order of the topics' names.
Candidate EachCameraOnce(const std::vector<BagCamera>& cameras, const BagIndex& index) {
  std::map<std::string, std::vector<Candidate>> forms;
  for (const BagCamera& camera : cameras)
    forms[CameraKeyOf(camera.images->name)].push_back({camera});
  Candidate each;
  for (const auto& [key, of_camera] : forms) each.push_back(BestForm(of_camera, index)[0]);
  return each;
}

// Whether the bag calibrates and places them all, and they are triggered together.
bool IsRig(const Candidate& cameras, const TransformTree& transforms) {
  const BagCamera& first = cameras[0];
  return cameras.size() <= Rig::kMaxCameras && first.camera.ok() &&
         std::ranges::all_of(std::span(cameras).subspan(1), [&](const BagCamera& camera) {
           const std::vector<int64_t>& own_ns = camera.images->stamps_ns;
           Notices apart;
           const size_t instants = PairInstants(first.images->stamps_ns, own_ns, apart).size();
           return camera.camera.ok() && PosesOfPair(first, camera, transforms).by_transforms &&
                  apart.empty() && instants <= first.images->stamps_ns.size() + own_ns.size() / 2;
         });
}

Topics TopicsOf(const Candidate& cameras) {
  Topics topics;
  for (const BagCamera& camera : cameras) topics.push_back(camera.images);
  return topics;
}

absl::StatusOr<Topics> PickedAmong(const Topics& topics, const std::vector<int>& picks) {
  if (picks.empty()) return topics;
  Topics picked;
  for (const int pick : picks) {
    if (pick >= std::ssize(topics)) {
      return absl::InvalidArgumentError(absl::StrCat(
          "has no camera ", pick, " for --cameras; from 0 they are ", NamesOf(topics)));
    }
    picked.push_back(topics[pick]);
  }
  return picked;
}

// All of them, if the user `picks`.
absl::StatusOr<Topics> FindCameraTopics(const BagIndex& index, bool rectified, bool picks) {
  Topics topics = TopicsWhere(index, [](const Topic& topic) {
    return topic.has_images() && topic.image.fault.ok() && !HoldsDepth(topic) &&
           !IsLossyDepth(topic);
  });
  if (topics.empty()) return NoCamera(index);
  if (TopicsWhere(index, [](const Topic& topic) {
        return topic.has_images() || topic.kind == Kind::kCameraInfo;
      }).size() > kMostCameraTopics)
    return absl::InvalidArgumentError("has too many cameras to choose from; give --image-topic");
  Prefer(topics, [](const Topic* topic) {
    return !HasWord(topic->name, {"confidence", "disparity", "mask", "debug", "segmentation"}) &&
           !NamespaceOf(topic->name).ends_with("/depth");
  });
  std::vector<BagCamera> cameras;
  for (const Topic* topic : topics)
    cameras.push_back(DescribeCamera(index, *topic, nullptr, rectified));
  if (picks) return TopicsOf(EachCameraOnce(cameras, index));
  std::vector<Candidate> candidates = FindCandidates(cameras, index.transforms);
  // Images that a node drew come without a camera_info.
  Prefer(candidates, [](const Candidate& candidate) { return candidate[0].info != nullptr; });
  std::set<std::string> keys;
  for (const Candidate& candidate : candidates)
    keys.insert(CameraKeyOf(candidate[0].images->name) + "|" +
                CameraKeyOf(candidate.back().images->name));
  if (keys.size() > 1) {
    if (const Candidate all = EachCameraOnce(cameras, index); IsRig(all, index.transforms))
      return TopicsOf(all);
    return absl::InvalidArgumentError("has several cameras: " + NamesOf(topics) +
                                      ". Pick one with --image-topic TOPIC, or give that once for "
                                      "each camera of a rig, the left of a pair first");
  }
  return TopicsOf(BestForm(candidates, index));
}

}  // namespace

absl::StatusOr<std::vector<BagCamera>> ChooseCameras(const BagIndex& index,
                                                     const RecordingOptions& options) {
  const TopicChoice& choice = options.topics;
  const Topics pictures = TopicsWhere(
      index, [](const Topic& topic) { return topic.has_images() && !topic.image.is_depth; });
  RECKON_ASSIGN_OR_RETURN(const Topics offered,
                          choice.images.empty()
                              ? FindCameraTopics(index, options.rectified, !options.cameras.empty())
                              : NamedAmong(pictures, choice.images, "--image-topic"));
  RECKON_ASSIGN_OR_RETURN(const Topics topics, PickedAmong(offered, options.cameras));
  if (topics.size() > Rig::kMaxCameras)
    return absl::InvalidArgumentError("is given more than eight cameras: " + NamesOf(topics));
  RECKON_ASSIGN_OR_RETURN(
      const Topics infos,
      NamedAmong(
          TopicsWhere(index, [](const Topic& topic) { return topic.kind == Kind::kCameraInfo; }),
          choice.camera_infos, "--camera-info-topic"));
  if (!infos.empty() && infos.size() != topics.size()) {
    return absl::InvalidArgumentError("needs --camera-info-topic once for each of " +
                                      NamesOf(topics));
  }
  std::vector<BagCamera> cameras;
  for (size_t i = 0; i < topics.size(); ++i) {
    if (const absl::Status& fault = topics[i]->image.fault; !fault.ok())
      return absl::InvalidArgumentError(absl::StrCat(topics[i]->name, " ", fault.message()));
    cameras.push_back(
        DescribeCamera(index, *topics[i], infos.empty() ? nullptr : infos[i], options.rectified));
  }
  // One camera_info does not describe two lenses.
  for (BagCamera& camera : std::span(cameras).subspan(1)) {
    if (camera.info != cameras[0].info) continue;
    camera.info = nullptr;
    camera.camera = BagCamera().camera;
  }
  return cameras;
}

}  // namespace reckon::files::bags
