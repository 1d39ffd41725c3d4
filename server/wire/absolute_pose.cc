#include "reckon/server/wire/absolute_pose.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_conversion.h"
#include "reckon/server/wire/relative_pose.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

absl::StatusOr<PointMatches> ReadPointMatches(const v1::PointMatches& message) {
  const absl::StatusOr<Camera> camera = ReadCamera(message.camera());
  if (!camera.ok()) return WithinField("camera", camera.status());
  PointMatches matches{*camera, {}, SpanOf(message.pixels()), SpanOf(message.points())};
  if (message.has_camera_from_rig()) {
    RECKON_RETURN_IF_ERROR(AssignField("camera_from_rig", ReadTransform(message.camera_from_rig()),
                                       matches.camera_from_rig));
  }
  return matches;
}

}  // namespace

absl::StatusOr<AbsoluteProblem> ReadProblem(const v1::AbsolutePoseProblem& message,
                                            const Limits& limits) {
  AbsoluteProblem problem{.seed = message.seed()};
  int64_t count = 0;
  // One too many is enough for the solver to refuse them.
  for (int i = 0; i < std::min(message.cameras_size(), Rig::kMaxCameras + 1); ++i) {
    const absl::StatusOr<PointMatches> matches = ReadPointMatches(message.cameras(i));
    if (!matches.ok()) return WithinField(absl::StrCat("cameras[", i, "]"), matches.status());
    problem.cameras.push_back(*matches);
    count += std::ssize(matches->pixels) / 2;
  }
  RECKON_RETURN_IF_ERROR(CheckMatchCount(count, limits));
  RECKON_READ_OPTION(message, problem, threshold_px);
  RECKON_READ_OPTION(message, problem, noise_px);
  return problem;
}

void Write(const AbsolutePose& pose, v1::AbsolutePoseResult& message) {
  message.set_verdict(static_cast<v1::Verdict>(pose.verdict));
  message.mutable_inlier_mask()->Add(pose.inlier_mask.begin(), pose.inlier_mask.end());
  if (pose.verdict == Verdict::kNoSolution) return;
  Write(pose.world_from_rig, *message.mutable_world_from_rig());
  if (pose.alternative) Write(*pose.alternative, *message.mutable_alternative());
  message.set_ambiguous(pose.ambiguous);
  message.set_inlier_count(pose.inlier_count);
  message.set_noise_px(pose.noise_px);
  message.mutable_covariance()->Add(pose.covariance.data(),
                                    pose.covariance.data() + pose.covariance.size());
}

}  // namespace reckon::server
