#include "reckon/server/wire/relative_pose.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_conversion.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

static_assert(static_cast<int>(RelativePoseMethod::kWarm) == v1::RELATIVE_POSE_METHOD_WARM);
static_assert(static_cast<int>(Verdict::kNoSolution) == v1::VERDICT_NO_SOLUTION);

template <typename T>
std::span<const T> SpanOf(const google::protobuf::RepeatedField<T>& values) {
  return {values.data(), static_cast<size_t>(values.size())};
}

absl::StatusOr<ViewPoints> ReadView(const v1::View& message, const Limits& limits) {
  const int count = std::max(message.pixels_size() / 2, message.bearings_size() / 3);
  if (count > limits.max_matches) {
    return absl::ResourceExhaustedError(
        absl::StrCat(count, " matches are over the limit of ", limits.max_matches));
  }
  ViewPoints view{std::nullopt, SpanOf(message.pixels()), SpanOf(message.bearings())};
  if (message.has_camera())
    RECKON_RETURN_IF_ERROR(AssignField("camera", ReadCamera(message.camera()), view.camera));
  return view;
}

}  // namespace

absl::StatusOr<RelativePoseProblem> ReadProblem(const v1::RelativePoseProblem& message,
                                                const Limits& limits) {
  RelativePoseProblem problem;
  RECKON_RETURN_IF_ERROR(AssignField("view1", ReadView(message.view1(), limits), problem.view1));
  RECKON_RETURN_IF_ERROR(AssignField("view2", ReadView(message.view2(), limits), problem.view2));
  if (!v1::RelativePoseMethod_IsValid(message.method())) {
    return FieldError("method", "is not one that this server knows",
                      absl::StatusCode::kUnimplemented);
  }
  if (message.method() != v1::RELATIVE_POSE_METHOD_UNSPECIFIED)
    problem.method = static_cast<RelativePoseMethod>(message.method());
  RECKON_READ_OPTION(message, problem, threshold_px);
  RECKON_READ_OPTION(message, problem, noise_px);
  if (message.has_rotation_guess()) {
    RECKON_RETURN_IF_ERROR(AssignField("rotation_guess", ReadRotation(message.rotation_guess()),
                                       problem.rotation_guess));
  }
  problem.scores = SpanOf(message.scores());
  problem.seed = message.seed();
  return problem;
}

void Write(const RelativePose& pose, v1::RelativePoseResult& message) {
  message.set_verdict(static_cast<v1::Verdict>(pose.verdict));
  message.mutable_inlier_mask()->Add(pose.inlier_mask.begin(), pose.inlier_mask.end());
  if (pose.verdict == Verdict::kNoSolution) return;
  Write(pose.cam2_from_cam1, *message.mutable_cam2_from_cam1());
  message.set_ambiguous(pose.ambiguous);
  if (pose.alternative) Write(*pose.alternative, *message.mutable_alternative());
  message.set_inlier_count(pose.inlier_count);
  message.set_noise_px(pose.noise_px);
  message.mutable_covariance()->Add(pose.covariance.data(),
                                    pose.covariance.data() + pose.covariance.size());
  const Matrix32 basis = TangentBasis(pose.cam2_from_cam1.translation);
  for (int k = 0; k < 2 && pose.verdict != Verdict::kRotationOnly; ++k)
    Write(Vector3(basis.col(k)), *message.add_direction_basis());
  message.set_pure_rotation_statistic(pose.pure_rotation_statistic);
  message.set_coplanarity_statistic(pose.coplanarity_statistic);
}

}  // namespace reckon::server
