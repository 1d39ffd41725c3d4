#pragma once

#include <fstream>
#include <map>

#include "absl/status/status.h"
#include "reckon/client/ros/odometry_output.h"

namespace reckon::ros {

// An MCAP file of the profile "ros2": chunks packed by zstd, with the indexes that viewers seek by.
class McapWriter {
 public:
  McapWriter(const std::string& path, const std::vector<OutputTopic>& topics);

  // `topic` is an index of those.
  void Write(size_t topic, int64_t stamp_ns, const std::string& message);
  absl::Status Finish();

 private:
  struct TimeSpan {
    uint64_t first = UINT64_MAX;
    uint64_t last = 0;

    void Add(uint64_t time) { *this = {std::min(first, time), std::max(last, time)}; }
  };

  void Append(const std::string& bytes);
  void FinishChunk();

  const std::string path_;
  std::ofstream file_;
  uint64_t position_ = 0;
  // These records are repeated in the summary.
  std::string schemas_;
  std::string channels_;
  std::string chunk_indexes_;
  uint32_t chunk_count_ = 0;
  std::vector<uint64_t> message_counts_;
  TimeSpan times_;

  std::string chunk_;
  TimeSpan chunk_times_;
  // By channel: each message's time and its offset in the chunk.
  std::map<uint16_t, std::string> message_indexes_;
};

}  // namespace reckon::ros
