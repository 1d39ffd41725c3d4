#pragma once

#include <map>
#include <string>
#include <vector>

#include "reckon/client/report/figures.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon::report {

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
    int64_t count = 0;
  };

  struct Picture {
    std::string caption;
    // A JPEG or PNG file.
    std::string bytes;
    // Of its frame, which may have several pictures.
    int64_t timestamp_ns = 0;
  };

  // As it was last seen.
  struct Landmark {
    int64_t seen_ns = 0;
    Vector3 position;
  };

  struct Counts {
    // With an estimate, and of those the measured and the uncertain ones.
    int64_t answered = 0;
    int64_t tracked = 0;
    int64_t uncertain = 0;
    int64_t left_out = 0;
  };

  std::string recording;
  std::string pipeline;
  // The command line and the calibration, for people.
  std::string setup;
  std::optional<Rigid> base_from_camera;
  // Of a run without an end: those that have been forgotten. All below is of the later ones, but
  // for the warnings and the CPU time.
  Counts earlier;
  // Those that got an estimate.
  std::vector<Frame> frames;
  // Unreadable or refused.
  int left_out_frames = 0;
  // For newer ones. Empty unless the source is live.
  std::optional<int64_t> skipped_frames;
  // Without lost frames.
  files::Trajectory poses;
  std::map<v1::WarningCode, RepeatedWarning> warnings;
  // Of some of the frames, for the report. The landmarks are by epoch and id.
  std::vector<Picture> pictures;
  std::map<std::pair<uint32_t, uint64_t>, Landmark> landmarks;
  double pipeline_cpu_ms = 0;
  std::optional<files::Evaluation> evaluation;

  bool remembers_places = false;
  // Of such a session, in its map as known at the end. A pose for each of `poses`.
  files::Trajectory corrected_poses;
  std::optional<files::Evaluation> corrected_evaluation;
  std::vector<v1::Loop> loops;
  std::vector<Vector3> map_landmarks;

  // Returns how often its kind has now been given.
  int64_t CountWarning(const v1::Warning& warning, size_t frame);
  // With the earlier ones.
  Counts Total() const;
  // Drops the oldest frames, with their poses, pictures and landmarks. Some must be left.
  void Forget(size_t count);

  bool metric() const;
  // Since the first frame, which must exist.
  double SecondsAt(int64_t timestamp_ns) const;
  // Without those from before the unit became the metre.
  files::Trajectory PosesToScore() const;
};

// The named numbers of --stats.
Figures FiguresOf(const TrackRun& run);
// A few lines for people.
std::string Summary(const TrackRun& run);

}  // namespace reckon::report
