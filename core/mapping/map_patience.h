#pragma once

namespace reckon {

// Decides when a map that frames no longer fit gives way to a new one. Blur passes and lenses are
// uncovered, and a new map costs the session its epoch.
class MapPatience {
 public:
  void Fitted() { failed_frames_ = 0; }

  // For a frame that did not fit, `seconds` after the last that did. A frame that shows little
  // proves little, and would make a poor map.
  bool GivesUp(bool shows_plenty, double seconds) {
    if (!shows_plenty && seconds < kPoorViewS) return false;
    if (++failed_frames_ <= kRetriedFrames) return false;
    failed_frames_ = 0;
    return true;
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(failed_frames_);
    archive.Require(failed_frames_ >= 0 && failed_frames_ <= kRetriedFrames);
  }

 private:
  static constexpr int kRetriedFrames = 3;
  static constexpr double kPoorViewS = 2;

  int failed_frames_ = 0;
};

}  // namespace reckon
