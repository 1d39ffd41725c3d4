#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "reckon/core/maps/map.h"
#include "reckon/v1/map_file.pb.h"

// proto/reckon/v1/map_file.proto describes the format.
namespace reckon::server {

// Gives the file's bytes in order, a record at a time. An error of `write` ends it.
absl::Status WriteMapFile(const MapContent& content,
                          const std::function<absl::Status(std::string_view)>& write);

// Reads a file as its bytes come, and holds no more than a record of them. Errors name the cause:
// kFailedPrecondition for a newer format, kResourceExhausted for too many places, and otherwise
// kInvalidArgument.
class MapFileReader {
 public:
  explicit MapFileReader(std::function<void(MapPlace)> take) : take_(std::move(take)) {}

  absl::Status Read(std::string_view bytes);
  // At the end of the file. Sets all of `content` but its places.
  absl::Status Finish(MapContent& content) const;
  uint32_t places() const { return places_; }

 private:
  absl::Status ReadHeader(std::string_view message);
  absl::Status ReadPlace(std::string_view message);
  absl::Status Damaged(std::string_view cause) const;

  const std::function<void(MapPlace)> take_;
  std::string pending_;
  bool has_magic_ = false;
  uint32_t checksum_ = 0;
  std::optional<v1::MapFileHeader> header_;
  uint32_t places_ = 0;
};

}  // namespace reckon::server
