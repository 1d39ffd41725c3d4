#include "reckon/client/command/output_check.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "reckon/client/command/named_maps.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {
namespace {

namespace fs = std::filesystem;

struct Output {
  const char* flag;
  fs::path path;
};

// Where writing to `path` would make a file: also at the end of a link that leads to none yet.
fs::path Resolved(fs::path path) {
  constexpr int kMaxLinks = 40;
  std::error_code error;
  for (int links = 0; links < kMaxLinks && fs::is_symlink(path, error); ++links)
    path = path.parent_path() / fs::read_symlink(path, error);
  const fs::path resolved = fs::weakly_canonical(fs::absolute(path, error), error);
  return error ? path : resolved;
}

// Devices and pipes, such as /dev/null, hold nothing that could be overwritten.
bool Overwrites(const fs::path& output, const fs::path& other) {
  struct stat written {};
  struct stat kept {};
  const bool exists = stat(output.c_str(), &written) == 0;
  if (other.empty() || exists != (stat(other.c_str(), &kept) == 0)) return false;
  if (!exists) return Resolved(output) == Resolved(other);
  return S_ISREG(written.st_mode) && written.st_dev == kept.st_dev && written.st_ino == kept.st_ino;
}

absl::Status OutputError(const Output& output, const std::string& cause) {
  return absl::InvalidArgumentError(
      absl::StrCat(output.flag, " ", output.path.string(), ": ", cause));
}

absl::Status Unwritable(const Output& output, int error) {
  return OutputError(output, absl::StrCat("cannot be written: ", std::strerror(error)));
}

absl::Status CheckWritable(const Output& output) {
  std::error_code ignored;
  const fs::file_status kind = fs::status(output.path, ignored);
  // Opening a pipe would wait for its reader, and closing it would end the reader's input.
  if (fs::is_other(kind))
    return access(output.path.c_str(), W_OK) == 0 ? absl::OkStatus() : Unwritable(output, errno);
  const bool is_new = !fs::exists(kind);
  const fs::path path =
      is_new && fs::is_symlink(output.path, ignored) ? Resolved(output.path) : output.path;
  const int file = open(path.c_str(), O_WRONLY | O_CLOEXEC | (is_new ? O_CREAT | O_EXCL : 0), 0600);
  if (file < 0) return Unwritable(output, errno);
  close(file);
  if (is_new) fs::remove(path, ignored);
  return absl::OkStatus();
}

absl::Status CheckApart(const std::vector<Output>& outputs, const std::vector<fs::path>& inputs,
                        const std::vector<fs::path>& truths) {
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    const auto is_hit = [&](const fs::path& other) { return Overwrites(output->path, other); };
    if (std::ranges::any_of(truths, is_hit))
      return OutputError(*output, "is where this recording's ground truth is read from");
    if (const auto input = std::ranges::find_if(inputs, is_hit); input != inputs.end())
      return OutputError(*output, "would overwrite the input " + input->string());
    const auto earlier = std::ranges::find_if(outputs.begin(), output, is_hit, &Output::path);
    if (earlier != output)
      return OutputError(*output, absl::StrCat("is also the file of ", earlier->flag));
  }
  return absl::OkStatus();
}

// Pictures among a recording's own would overwrite some, or be taken for frames by the next run.
absl::Status PrepareMapFolder(const Output& folder, const std::vector<Output>& outputs,
                              const std::vector<fs::path>& inputs) {
  std::error_code error;
  for (const Output& output : outputs) {
    if (Resolved(output.path / "") == Resolved(folder.path / ""))
      return OutputError(folder, absl::StrCat("is also the file of ", output.flag));
  }
  for (const fs::path& input : inputs) {
    const bool is_picture = input.extension() == ".png" || input.extension() == ".jpg";
    if (fs::equivalent(is_picture ? Resolved(input).parent_path() : input, folder.path, error))
      return OutputError(folder, "holds the input " + input.string());
  }
  fs::create_directories(folder.path, error);
  if (error) return Unwritable(folder, error.value());
  return access(folder.path.c_str(), W_OK | X_OK) == 0 ? absl::OkStatus()
                                                       : Unwritable(folder, errno);
}

void AddCredentials(const ServerArguments& server, std::vector<fs::path>& inputs) {
  inputs.insert(inputs.end(), {server.token_file, server.tls_ca, server.tls_cert, server.tls_key});
}

}  // namespace

absl::Status CheckOutputs(const TrackArguments& arguments, bool writes_maps,
                          std::vector<fs::path> inputs, const std::vector<fs::path>& truths) {
  std::vector<Output> outputs = {{"--out", arguments.out},           {"--frames", arguments.frames},
                                 {"--final", arguments.final_poses}, {"--cloud", arguments.cloud},
                                 {"--stats", arguments.stats},       {"--report", arguments.report},
                                 {"--base", arguments.base},         {"--mcap", arguments.mcap}};
  if (IsMapFile(arguments.save_map, arguments.server)) {
    outputs.push_back({"--save-map", arguments.save_map});
  } else if (absl::StrContains(arguments.save_map, '@')) {
    return OutputError({"--save-map", arguments.save_map},
                       "takes a name without a version, and makes the next");
  }
  // A map may be extended in place.
  if (IsMapFile(arguments.map, arguments.server) && !Overwrites(arguments.save_map, arguments.map))
    inputs.emplace_back(arguments.map);
  if (arguments.out == "-") outputs.front().path = "/dev/stdout";
  std::erase_if(outputs, [](const Output& output) { return output.path.empty(); });
  if (writes_maps && !arguments.maps.empty())
    RECKON_RETURN_IF_ERROR(PrepareMapFolder({"--maps", arguments.maps}, outputs, inputs));
  inputs.insert(inputs.end(), arguments.masks.begin(), arguments.masks.end());
  inputs.insert(inputs.end(), arguments.input.calibration.begin(),
                arguments.input.calibration.end());
  AddCredentials(arguments.server, inputs);
  RECKON_RETURN_IF_ERROR(CheckApart(outputs, inputs, truths));
  for (const Output& output : outputs) RECKON_RETURN_IF_ERROR(CheckWritable(output));
  return absl::OkStatus();
}

absl::Status CheckOutputs(const SolveArguments& arguments) {
  const Output output{"--out", arguments.out};
  std::vector<fs::path> inputs(arguments.files.begin(), arguments.files.end());
  AddCredentials(arguments.server, inputs);
  RECKON_RETURN_IF_ERROR(CheckApart({output}, inputs, {}));
  return CheckWritable(output);
}

}  // namespace reckon::command
