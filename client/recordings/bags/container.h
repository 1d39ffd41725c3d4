#pragma once

#include <memory>
#include <string>

#include "reckon/client/recordings/bags/field_reader.h"
#include "reckon/client/text/text_file.h"

namespace reckon::files::bags {

// The largest message, and the largest chunk, packed or unpacked. docs/bags.md states them.
inline constexpr size_t kMaxRecordBytes = 256 << 20;

// Where a message lies, so that it can be read again.
struct Place {
  // The position of its chunk in the file. 0 if `offset` counts from the file's start, or is a row.
  uint64_t chunk = 0;
  uint64_t offset = 0;
  uint32_t size = 0;
  // Among the files of a split bag.
  uint32_t file = 0;
  // Among the packets of its topic, if that is a video stream.
  uint32_t packet = 0;
};

// Receives what a scan finds, in the order of the file.
class Sink {
 public:
  virtual ~Sink() = default;
  // Returns the number that the topic's messages come with.
  virtual size_t AddTopic(std::string_view name, std::string_view type, Wire wire) = 0;
  virtual void AddMessage(size_t topic, int64_t arrival_ns, std::string_view message,
                          Place place) = 0;
};

// What a scan could not read.
struct Losses {
  bool is_cut_short = false;
  size_t damaged = 0;
  size_t oversized = 0;
};

// One file of a bag. It needs no index, so a file that was cut short gives what it holds.
class Container {
 public:
  virtual ~Container() = default;
  // For people.
  virtual const char* name() const = 0;
  // Fails only if the file as a whole cannot be understood.
  virtual absl::StatusOr<Losses> Scan(Sink& sink) = 0;
  virtual absl::StatusOr<std::string> Read(const Place& place) = 0;
};

inline constexpr std::string_view kRos1Magic = "#ROSBAG V";
inline constexpr std::string_view kMcapMagic = "\x89MCAP0\r\n";
inline constexpr std::string_view kSqliteMagic = "SQLite format 3";

// These keep the file open, so it may be unlinked afterwards.
std::unique_ptr<Container> OpenRos1File(const fs::path& path);
std::unique_ptr<Container> OpenMcapFile(const fs::path& path);
std::unique_ptr<Container> OpenSqliteFile(const fs::path& path);

}  // namespace reckon::files::bags
