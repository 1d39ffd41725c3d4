#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "reckon/client/command/connection.h"
#include "reckon/client/command/named_maps.h"
#include "reckon/core/base/field_error.h"

namespace reckon::command {

absl::Status ListMaps(const MapsArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::OpenRunning(arguments.server));
  RECKON_ASSIGN_OR_RETURN(const std::vector<v1::MapInfo> maps, connection->client().ListMaps());
  int width = 4;
  for (const v1::MapInfo& map : maps) width = std::max(width, static_cast<int>(map.name().size()));
  std::cout << absl::StrFormat("%-*s  version   places        MB  metric  created\n", width,
                               "name");
  for (const v1::MapInfo& map : maps) {
    std::cout << absl::StrFormat(
        "%-*s  %7d  %7d  %8.1f  %-6s  %s\n", width, map.name(), map.version(), map.places(),
        1e-6 * static_cast<double>(map.size_bytes()), map.metric() ? "yes" : "no",
        absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixNanos(map.created_unix_ns()),
                         absl::UTCTimeZone()));
  }
  return absl::OkStatus();
}

absl::Status ImportMap(const MapsArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::OpenRunning(arguments.server));
  const std::string name = arguments.name.empty()
                               ? std::filesystem::path(arguments.file).stem().string()
                               : arguments.name;
  RECKON_ASSIGN_OR_RETURN(const v1::MapInfo info,
                          ImportFile(connection->client(), arguments.file, name));
  std::cout << "imported " << DescribeMap(TitleOf(info), info) << "\n";
  return absl::OkStatus();
}

absl::Status ExportMap(const MapsArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const v1::MapName name, ParseMapName(arguments.name));
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::OpenRunning(arguments.server));
  RECKON_ASSIGN_OR_RETURN(const v1::MapInfo info,
                          ExportFile(connection->client(), name, arguments.file));
  // The file may be the standard output.
  std::cerr << "exported " << DescribeMap(TitleOf(info), info) << "\n";
  return absl::OkStatus();
}

absl::Status DeleteMap(const MapsArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const v1::MapName name, ParseMapName(arguments.name));
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::OpenRunning(arguments.server));
  RECKON_ASSIGN_OR_RETURN(const std::vector<uint32_t> versions,
                          connection->client().DeleteMap(name.name(), name.version()));
  for (const uint32_t version : versions)
    std::cout << "deleted " << name.name() << "@" << version << "\n";
  return absl::OkStatus();
}

}  // namespace reckon::command
