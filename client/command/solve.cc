#include <fstream>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/output_check.h"
#include "reckon/client/command/progress.h"
#include "reckon/client/recordings/image_file.h"
#include "reckon/client/recordings/pair_file.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"

namespace reckon::command {
namespace {

// Well within a server's default limits.
constexpr size_t kBatchBytes = 8 << 20;
constexpr size_t kBatchFiles = 64;

// Spreadsheets run a cell that starts like a formula, so such a one gets an apostrophe.
std::string CsvText(std::string text) {
  if (text.find_first_of("=+-@\t\r") == 0) text.insert(0, "'");
  if (text.find_first_of(",\"\n\r") == std::string::npos) return text;
  return '"' + absl::StrReplaceAll(text, {{"\"", "\"\""}}) + '"';
}

// The columns up to `error`. `pose` is null without one.
template <typename Result>
std::string CsvStart(const std::string& path, const Result& result, const v1::Transform* pose) {
  std::string row = CsvText(std::filesystem::path(path).stem().string()) + "," +
                    (result.has_error() ? "error" : EnumLabel(result.verdict()));
  const v1::Transform& shown = pose != nullptr ? *pose : v1::Transform::default_instance();
  const v1::Quaternion& q = shown.rotation();
  const v1::Vector3& t = shown.translation();
  for (const double value : {q.w(), q.x(), q.y(), q.z(), t.x(), t.y(), t.z()})
    row += pose != nullptr ? absl::StrFormat(",%.12f", value) : ",";
  return row + absl::StrFormat(",%d,%.4f,%.4f,%d,%s", result.inlier_count(), result.solve_cpu_ms(),
                               result.noise_px(), result.ambiguous(),
                               CsvText(result.error().message()));
}

// The two kinds of problem, as SolveAll takes them.
struct RelativeKind {
  using Request = v1::SolveRelativePosesRequest;
  using Result = v1::RelativePoseResult;
  static constexpr auto kCall = &client::Client::SolveRelativePoses;
  static constexpr const char* kMoreColumns =
      ",focal,focal1_px,focal1_sigma_px,focal2_px,focal2_sigma_px";
  static constexpr const char* kNoun = "pairs";

  static absl::StatusOr<v1::RelativePoseProblem> ReadImages(const SolveArguments& arguments,
                                                            size_t first) {
    v1::RelativePoseProblem problem;
    for (v1::View* view : {problem.mutable_view1(), problem.mutable_view2()}) {
      RECKON_ASSIGN_OR_RETURN(*view->mutable_image(), files::ReadImage(arguments.files[first++]));
      v1::Camera& camera = *view->mutable_camera();
      camera.set_fx(arguments.intrinsics[0]);
      camera.set_fy(arguments.intrinsics[1]);
      camera.set_cx(arguments.intrinsics[2]);
      camera.set_cy(arguments.intrinsics[3]);
    }
    return problem;
  }

  static absl::StatusOr<v1::RelativePoseProblem> Read(const SolveArguments& arguments,
                                                      size_t index) {
    RECKON_ASSIGN_OR_RETURN(v1::RelativePoseProblem problem,
                            arguments.intrinsics.empty()
                                ? files::ReadPairFile(arguments.files[index])
                                : ReadImages(arguments, index));
    v1::RelativePoseMethod method = v1::RELATIVE_POSE_METHOD_UNSPECIFIED;
    v1::RelativePoseMethod_Parse("RELATIVE_POSE_METHOD_" + absl::AsciiStrToUpper(arguments.method),
                                 &method);
    problem.set_method(method);
    const std::string& guess = arguments.guess_focal;
    problem.set_shared_focal_guess(guess == "shared");
    problem.mutable_view1()->set_camera_is_guess(guess == "each" || guess == "first");
    problem.mutable_view2()->set_camera_is_guess(guess == "each" || guess == "second");
    return problem;
  }

  static std::string CsvRow(const std::string& path, const Result& result) {
    std::string row =
        CsvStart(path, result, result.has_cam2_from_cam1() ? &result.cam2_from_cam1() : nullptr) +
        ",";
    if (result.focal_verdict() != v1::FOCAL_VERDICT_UNSPECIFIED)
      row += EnumLabel(result.focal_verdict());
    for (const v1::FocalEstimate& focal : {result.focal1(), result.focal2()})
      row += focal.focal_px() > 0
                 ? absl::StrFormat(",%.3f,%.3f", focal.focal_px(), focal.sigma_px())
                 : ",,";
    return row;
  }
};

struct AbsoluteKind {
  using Request = v1::SolveAbsolutePosesRequest;
  using Result = v1::AbsolutePoseResult;
  static constexpr auto kCall = &client::Client::SolveAbsolutePoses;
  static constexpr const char* kMoreColumns = "";
  static constexpr const char* kNoun = "views";

  static absl::StatusOr<v1::AbsolutePoseProblem> Read(const SolveArguments& arguments,
                                                      size_t index) {
    return files::ReadPointFile(arguments.files[index]);
  }

  static std::string CsvRow(const std::string& path, const Result& result) {
    return CsvStart(path, result, result.has_world_from_rig() ? &result.world_from_rig() : nullptr);
  }
};

// Solves the problems from `first` on until a batch is full. One that cannot be read fails alone.
template <typename Kind>
absl::StatusOr<std::vector<typename Kind::Result>> SolveBatch(const SolveArguments& arguments,
                                                              size_t first, size_t end,
                                                              const client::Client& client) {
  std::vector<typename Kind::Result> results;
  typename Kind::Request request;
  for (size_t i = first;
       i < std::min(first + kBatchFiles, end) && request.ByteSizeLong() < kBatchBytes; ++i) {
    auto problem = Kind::Read(arguments, i);
    results.emplace_back();
    if (!problem.ok()) {
      results.back().mutable_error()->set_message(std::string(problem.status().message()));
      continue;
    }
    if (arguments.threshold_px) problem->set_threshold_px(*arguments.threshold_px);
    *request.add_problems() = *std::move(problem);
  }
  RECKON_ASSIGN_OR_RETURN(const auto response, (client.*Kind::kCall)(request, 0));
  int next = 0;
  for (size_t i = 0; i < results.size(); ++i) {
    if (results[i].has_error()) continue;
    results[i] = response.results(next++);
    if (results[i].has_error())
      results[i].mutable_error()->mutable_message()->insert(0, arguments.files[first + i] + ": ");
  }
  return results;
}

template <typename Kind>
absl::Status SolveAll(const SolveArguments& arguments, size_t count) {
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::Open(arguments.server));
  std::ofstream out(arguments.out);
  out << "name,status,qw,qx,qy,qz,tx,ty,tz,inliers,solve_ms,noise_px,ambiguous,error"
      << Kind::kMoreColumns << "\n";
  CatchInterrupts();
  Progress progress(count);
  int failed = 0;
  int solved = 0;
  for (size_t done = 0; done < count; progress.Update(done)) {
    if (Interrupted())
      return absl::CancelledError("interrupted; the answers so far are in " + arguments.out);
    RECKON_ASSIGN_OR_RETURN(const auto results,
                            SolveBatch<Kind>(arguments, done, count, connection->client()));
    for (const auto& result : results) {
      if (result.has_error()) progress.Say(result.error().message());
      failed += result.has_error() ? 1 : 0;
      solved += result.has_error() || result.verdict() == v1::VERDICT_NO_SOLUTION ? 0 : 1;
      out << Kind::CsvRow(arguments.files[done++], result) << "\n";
    }
    if (!out.flush()) return files::FileError(arguments.out, "cannot be written");
  }
  progress.Say(absl::StrFormat("%d of %d %s have a pose", solved, count, Kind::kNoun));
  if (failed > 0)
    return absl::InvalidArgumentError(absl::StrFormat("%d of the files were invalid", failed));
  return absl::OkStatus();
}

}  // namespace

absl::Status Solve(const SolveArguments& arguments) {
  RECKON_RETURN_IF_ERROR(CheckOutputs(arguments));
  const size_t count = arguments.files.size();
  if (arguments.absolute) return SolveAll<AbsoluteKind>(arguments, count);
  if (arguments.intrinsics.empty()) return SolveAll<RelativeKind>(arguments, count);
  if (count < 2) return absl::InvalidArgumentError("--intrinsics takes two images or more");
  return SolveAll<RelativeKind>(arguments, count - 1);
}

}  // namespace reckon::command
