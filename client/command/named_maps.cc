#include "reckon/client/command/named_maps.h"

#include <unistd.h>

#include <fstream>
#include <iostream>
#include <random>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "reckon/client/command/print_notices.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {
namespace {

absl::Status About(const std::string& subject, const absl::Status& status) {
  return {status.code(), absl::StrCat(subject, ": ", status.message())};
}

}  // namespace

absl::StatusOr<v1::MapName> ParseMapName(const std::string& text) {
  v1::MapName name;
  const size_t at = text.find('@');
  name.set_name(text.substr(0, at));
  uint32_t version = 0;
  if (at != std::string::npos && !(absl::SimpleAtoi(text.substr(at + 1), &version) && version > 0))
    return absl::InvalidArgumentError(text +
                                      " should be NAME or NAME@VERSION, with a version from 1");
  name.set_version(version);
  return name;
}

std::string TitleOf(const v1::MapInfo& info) {
  return absl::StrCat(info.name(), "@", info.version());
}

std::string DescribeMap(const std::string& title, const v1::MapInfo& info) {
  return absl::StrFormat("%s: %d places, %.1f MB, %s", title, info.places(),
                         1e-6 * static_cast<double>(info.size_bytes()),
                         info.metric() ? "in metres" : "in a unit of its own");
}

absl::StatusOr<v1::MapInfo> ImportFile(const client::Client& client, const std::string& file,
                                       const std::string& name) {
  std::error_code error;
  const uintmax_t size = std::filesystem::file_size(file, error);
  std::ifstream stream(file, std::ios::binary);
  if (error || !stream)
    return files::FileError(file, "cannot be read" + (error ? ": " + error.message() : ""));
  if (size == 0) return files::FileError(file, "is empty");
  absl::StatusOr<v1::MapInfo> info = client.ImportMap(name, stream, size);
  return info.ok() ? info : About(file, info.status());
}

absl::StatusOr<v1::MapInfo> ExportFile(const client::Client& client, const v1::MapName& name,
                                       const std::string& file) {
  std::error_code error;
  // A device or a pipe cannot be replaced.
  const bool is_direct =
      std::filesystem::is_other(file, error) || std::filesystem::is_symlink(file, error);
  const std::string draft = is_direct ? file : absl::StrCat(file, ".", getpid(), ".part");
  std::ofstream stream(draft, std::ios::binary);
  if (!stream) return files::FileError(file, "cannot be written");
  absl::StatusOr<v1::MapInfo> info = client.ExportMap(name.name(), name.version(), stream);
  stream.close();
  if (info.ok() && !stream) info = absl::DataLossError("cannot be written");
  if (!is_direct) {
    if (info.ok() && std::rename(draft.c_str(), file.c_str()) != 0)
      info = absl::DataLossError("cannot be written");
    std::filesystem::remove(draft, error);
  }
  return info.ok() ? info : About(file, info.status());
}

bool IsMapFile(const std::string& value, const ServerArguments& server) {
  return server.address.empty() || absl::StrContains(value, '/') || absl::StrContains(value, '.');
}

RunMaps::~RunMaps() {
  if (!passing_name_.empty()) client_.DeleteMap(passing_name_).IgnoreError();
}

const std::string& RunMaps::PassingName() {
  std::random_device entropy;
  if (passing_name_.empty()) passing_name_ = absl::StrFormat("file-%08x%08x", entropy(), entropy());
  return passing_name_;
}

absl::Status RunMaps::Provide(v1::OpenSession& open) {
  if (arguments_.map.empty()) return absl::OkStatus();
  if (!IsMapFile(arguments_.map, arguments_.server)) {
    RECKON_ASSIGN_OR_RETURN(*open.mutable_map(), ParseMapName(arguments_.map));
    return absl::OkStatus();
  }
  RECKON_ASSIGN_OR_RETURN(const v1::MapInfo info,
                          ImportFile(client_, arguments_.map, PassingName()));
  open.mutable_map()->set_name(info.name());
  open.mutable_map()->set_version(info.version());
  return absl::OkStatus();
}

absl::Status RunMaps::Save(client::TrackSession& session) {
  const std::string& target = arguments_.save_map;
  if (target.empty()) return absl::OkStatus();
  const bool is_file = IsMapFile(target, arguments_.server);
  const absl::StatusOr<v1::SaveMapResponse> saved =
      session.SaveMap(is_file ? PassingName() : target);
  if (!saved.ok()) return About("cannot save the map", saved.status());
  PrintNotices({saved->notices().begin(), saved->notices().end()});
  if (is_file) {
    RECKON_ASSIGN_OR_RETURN(const v1::MapName name, ParseMapName(TitleOf(saved->map())));
    RECKON_RETURN_IF_ERROR(ExportFile(client_, name, target).status());
  }
  (arguments_.out == "-" ? std::cerr : std::cout)
      << "saved    " << DescribeMap(is_file ? target : TitleOf(saved->map()), saved->map()) << "\n";
  return absl::OkStatus();
}

}  // namespace reckon::command
