#include "reckon/server/wire/relative_pose.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_conversion.h"
#include "reckon/server/wire/decode_image.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {
namespace {

static_assert(static_cast<int>(RelativePoseMethod::kWarm) == v1::RELATIVE_POSE_METHOD_WARM);
static_assert(static_cast<int>(Verdict::kNoSolution) == v1::VERDICT_NO_SOLUTION);
static_assert(static_cast<int>(FocalVerdict::kContradicted) == v1::FOCAL_VERDICT_CONTRADICTED);

absl::StatusOr<ViewPoints> ReadView(const v1::View& message, const Limits& limits) {
  RECKON_RETURN_IF_ERROR(
      CheckMatchCount(std::max(message.pixels_size() / 2, message.bearings_size() / 3), limits));
  ViewPoints view{std::nullopt, SpanOf(message.pixels()), SpanOf(message.bearings()),
                  message.camera_is_guess()};
  if (message.has_camera())
    RECKON_RETURN_IF_ERROR(AssignField("camera", ReadCamera(message.camera()), view.camera));
  return view;
}

absl::StatusOr<GrayImage> ReadViewImage(const v1::View& view, const Limits& limits) {
  if (!view.has_image()) return FieldError("image", "is required, since the other view has one");
  if (!view.pixels().empty() || !view.bearings().empty())
    return FieldError("image", "give an image or points, not both");
  if (!view.has_camera()) return FieldError("camera", "is required with an image");
  return DecodeLoneImage(view.image(), view.camera(), limits);
}

// Unit vectors, and points of one plane z = constant, are the usual forms of bearings.
bool SeemsToHoldPoints(const v1::View& view) {
  constexpr double kSameShare = 0.01;
  bool lengths_differ = false;
  bool depths_differ = false;
  const std::span<const double> values = SpanOf(view.bearings());
  for (size_t i = 3; i + 3 <= values.size(); i += 3) {
    const Vector3 first(values.data());
    const Vector3 other(&values[i]);
    lengths_differ |= std::abs(other.norm() - first.norm()) > kSameShare * first.norm();
    depths_differ |= std::abs(other.z() - first.z()) > kSameShare * std::abs(first.z());
  }
  return lengths_differ && depths_differ;
}

}  // namespace

absl::Status CheckMatchCount(int64_t count, const Limits& limits) {
  if (count <= limits.max_matches) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat(count, " matches are over the limit of ", limits.max_matches));
}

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
  problem.shared_focal_guess = message.shared_focal_guess();
  return problem;
}

absl::StatusOr<std::array<GrayImage, 2>> ReadImages(const v1::RelativePoseProblem& message,
                                                    const Limits& limits) {
  if (!message.scores().empty()) return FieldError("scores", "do not go with images");
  if (message.method() > v1::RELATIVE_POSE_METHOD_AUTO)
    return FieldError("method", "only AUTO takes images, whose matches have outliers");
  std::array<GrayImage, 2> images;
  RECKON_RETURN_IF_ERROR(AssignField("view1", ReadViewImage(message.view1(), limits), images[0]));
  RECKON_RETURN_IF_ERROR(AssignField("view2", ReadViewImage(message.view2(), limits), images[1]));
  return images;
}

void NoteUnusedInput(const v1::RelativePoseProblem& problem, v1::RelativePoseResult& result) {
  if (SeemsToHoldPoints(problem.view1()) || SeemsToHoldPoints(problem.view2()))
    result.add_notices(
        "the bearings' lengths are not used, so the translation has no scale; if they are 3D "
        "points, ask for an absolute pose");
  if (problem.return_matches() && !problem.view1().has_image())
    result.add_notices("return_matches is not used without images");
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
  message.set_focal_verdict(static_cast<v1::FocalVerdict>(pose.focal_verdict));
  for (int side = 0; side < 2; ++side) {
    const std::optional<FocalEstimate>& focal = pose.focal[side];
    if (!focal) continue;
    v1::FocalEstimate& written = side == 0 ? *message.mutable_focal1() : *message.mutable_focal2();
    written.set_focal_px(focal->focal_px);
    written.set_sigma_px(focal->sigma_px);
  }
}

}  // namespace reckon::server
