#pragma once

#include "reckon/client/report/track_run.h"
#include "reckon/client/scan/frame_spool.h"
#include "reckon/core/scan/splice.h"
#include "reckon/core/sensors/level_window.h"

namespace reckon::scan {

// Gathers a session's frames and estimates as footage. Large images are halved, to at most about a
// megapixel.
class OdometryLog {
 public:
  // Of the first camera, at full size. The mask may be empty.
  OdometryLog(const Camera& camera, const GrayImage& mask);
  OdometryLog(const OdometryLog&) = delete;
  OdometryLog& operator=(const OdometryLog&) = delete;

  // The estimate must hold its landmarks. `image` may be empty.
  absl::Status Add(v1::Estimate estimate, const v1::RawImage& image);
  // For a frame that was unreadable or refused.
  absl::Status Skip(int64_t timestamp_ns);

  // Takes the better steps of a run backwards over the footage.
  void SpliceIn(std::span<const OdometryFrame> backward) {
    footage_.frames = Splice(footage_, backward);
  }

  const Footage& footage() const { return footage_; }
  // The frames and their warnings.
  const report::TrackRun& run() const { return run_; }
  // A pixel's coordinates at full size over those in the footage.
  int shrink() const { return shrink_; }

 private:
  void ScaleEpoch(uint32_t epoch, double factor);

  const int shrink_;
  FrameSpool spool_;
  Footage footage_;
  LevelWindow window_;
  report::TrackRun run_;
};

// Of an estimate with its landmarks, whose pixels are `shrink` times the footage's. `earlier` holds
// the frames that were tracked before it.
OdometryFrame FrameOf(const v1::Estimate& estimate, int shrink,
                      std::span<const OdometryFrame> earlier);

}  // namespace reckon::scan
