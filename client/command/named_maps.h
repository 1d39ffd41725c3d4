#pragma once

#include "reckon/client/client.h"
#include "reckon/client/command/commands.h"

// Maps as the user names them: files, or those of a server.
namespace reckon::command {

// From NAME or NAME@VERSION.
absl::StatusOr<v1::MapName> ParseMapName(const std::string& text);
// Such as "site@3: 412 places, 12.4 MB, in metres".
std::string DescribeMap(const std::string& title, const v1::MapInfo& info);
std::string TitleOf(const v1::MapInfo& info);

absl::StatusOr<v1::MapInfo> ImportFile(const client::Client& client, const std::string& file,
                                       const std::string& name);
// The file is replaced only once the new one is whole.
absl::StatusOr<v1::MapInfo> ExportFile(const client::Client& client, const v1::MapName& name,
                                       const std::string& file);

// Whether the value of --map or --save-map is a file, and not the name of a map on --server.
bool IsMapFile(const std::string& value, const ServerArguments& server);

// The maps of one run. A file is on the server under a name of its own, for as long as this lives.
// The client and the arguments must outlive it.
class RunMaps {
 public:
  RunMaps(const client::Client& client, const TrackArguments& arguments)
      : client_(client), arguments_(arguments) {}
  RunMaps(const RunMaps&) = delete;
  RunMaps& operator=(const RunMaps&) = delete;
  ~RunMaps();

  // Gives the session --map, if there is one.
  absl::Status Provide(v1::OpenSession& open);
  // Does --save-map, if there is one.
  absl::Status Save(client::TrackSession& session);

 private:
  const std::string& PassingName();

  const client::Client& client_;
  const TrackArguments& arguments_;
  std::string passing_name_;
};

}  // namespace reckon::command
