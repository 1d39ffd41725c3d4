#include <fstream>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/interrupts.h"
#include "reckon/client/command/output_check.h"
#include "reckon/client/command/progress.h"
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

std::string CsvRow(const std::string& path, const v1::RelativePoseResult& result) {
  std::string row = CsvText(std::filesystem::path(path).stem().string()) + "," +
                    (result.has_error() ? "error" : EnumLabel(result.verdict()));
  const v1::Quaternion& q = result.cam2_from_cam1().rotation();
  const v1::Vector3& t = result.cam2_from_cam1().translation();
  for (const double value : {q.w(), q.x(), q.y(), q.z(), t.x(), t.y(), t.z()}) {
    row += result.has_cam2_from_cam1() ? absl::StrFormat(",%.12f", value) : ",";
  }
  return row + absl::StrFormat(",%d,%.4f,%.4f,%d,%s\n", result.inlier_count(),
                               result.solve_cpu_ms(), result.noise_px(), result.ambiguous(),
                               CsvText(result.error().message()));
}

// Solves files from `first` on until a batch is full. A file that cannot be read fails alone.
absl::StatusOr<std::vector<v1::RelativePoseResult>> SolveBatch(const SolveArguments& arguments,
                                                               size_t first,
                                                               const client::Client& client) {
  v1::RelativePoseMethod method = v1::RELATIVE_POSE_METHOD_UNSPECIFIED;
  v1::RelativePoseMethod_Parse("RELATIVE_POSE_METHOD_" + absl::AsciiStrToUpper(arguments.method),
                               &method);
  std::vector<v1::RelativePoseResult> results;
  v1::SolveRelativePosesRequest request;
  for (size_t i = first; i < std::min(first + kBatchFiles, arguments.files.size()) &&
                         request.ByteSizeLong() < kBatchBytes;
       ++i) {
    absl::StatusOr<v1::RelativePoseProblem> problem = files::ReadPairFile(arguments.files[i]);
    results.emplace_back();
    if (!problem.ok()) {
      results.back().mutable_error()->set_message(std::string(problem.status().message()));
      continue;
    }
    problem->set_method(method);
    if (arguments.threshold_px) problem->set_threshold_px(*arguments.threshold_px);
    *request.add_problems() = *std::move(problem);
  }
  RECKON_ASSIGN_OR_RETURN(const v1::SolveRelativePosesResponse response,
                          client.SolveRelativePoses(request));
  int next = 0;
  for (size_t i = 0; i < results.size(); ++i) {
    if (results[i].has_error()) continue;
    results[i] = response.results(next++);
    if (results[i].has_error())
      results[i].mutable_error()->mutable_message()->insert(0, arguments.files[first + i] + ": ");
  }
  return results;
}

}  // namespace

absl::Status Solve(const SolveArguments& arguments) {
  RECKON_RETURN_IF_ERROR(CheckOutputs(arguments));
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::Open(arguments.server));
  std::ofstream out(arguments.out);
  out << "name,status,qw,qx,qy,qz,tx,ty,tz,inliers,solve_ms,noise_px,ambiguous,error\n";
  CatchInterrupts();
  Progress progress(arguments.files.size());
  int failed = 0;
  int solved = 0;
  for (size_t done = 0; done < arguments.files.size(); progress.Update(done)) {
    if (Interrupted())
      return absl::CancelledError("interrupted; the answers so far are in " + arguments.out);
    RECKON_ASSIGN_OR_RETURN(const auto results, SolveBatch(arguments, done, connection->client()));
    for (const v1::RelativePoseResult& result : results) {
      if (result.has_error()) progress.Say(result.error().message());
      failed += result.has_error() ? 1 : 0;
      solved += result.has_cam2_from_cam1() ? 1 : 0;
      out << CsvRow(arguments.files[done++], result);
    }
    if (!out.flush()) return files::FileError(arguments.out, "cannot be written");
  }
  progress.Say(absl::StrFormat("%d of %d pairs have a pose", solved, arguments.files.size()));
  if (failed > 0)
    return absl::InvalidArgumentError(absl::StrFormat("%d of the files were invalid", failed));
  return absl::OkStatus();
}

}  // namespace reckon::command
