#pragma once

#include <map>
#include <string>
#include <vector>

#include "reckon/client/files/evaluation.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::command {

// What happened when a recording was streamed.
struct TrackRun {
  struct Frame {
    // Without landmarks and maps.
    v1::Estimate estimate;
    double latency_ms = 0;
  };

  struct RepeatedWarning {
    std::string first_message;
    size_t first_frame = 0;
    int count = 0;
  };

  struct Picture {
    std::string caption;
    // A JPEG or PNG file.
    std::string bytes;
  };

  std::string recording;
  std::string pipeline;
  // Those that got an estimate.
  std::vector<Frame> frames;
  // Unreadable or refused.
  int left_out_frames = 0;
  // Without lost frames.
  files::Trajectory poses;
  std::map<v1::WarningCode, RepeatedWarning> warnings;
  // Of a few frames, for the report.
  std::vector<Picture> pictures;
  double pipeline_cpu_ms = 0;
  std::optional<files::Evaluation> evaluation;

  bool metric() const;
};

using Figures = std::vector<std::pair<std::string, double>>;

// The named numbers of --stats.
Figures FiguresOf(const TrackRun& run);
Figures FiguresOf(const files::Evaluation& evaluation);
std::string ToJson(const Figures& figures);

// A few lines for people.
std::string Summary(const TrackRun& run);
std::string Summary(const files::Evaluation& evaluation);

// `share` is from 0 to 1. Zero for no values.
double Percentile(std::vector<double> values, double share);

// "TRACKING_STATE_ROTATION_ONLY" without "TRACKING_STATE_" is "rotation_only".
std::string ShortName(const std::string& enum_name, const std::string& prefix);

}  // namespace reckon::command
