#pragma once

#include <optional>
#include <vector>

#include "reckon/core/checks/rig_fit.h"
#include "reckon/core/sensors/estimate.h"

namespace reckon {

class Archive;

// Compares a stereo calibration with what the cameras see, for as long as the session runs. An
// inspection that does not fit raises suspicion. The last three inspections are then judged
// together, since one alone cannot tell a turned camera from a late one on a turning rig.
class RigCheck {
 public:
  void NextFrame();

  // Inspections are rare unless there is a fault.
  bool WantsInspection() const;
  // No recent inspection has raised a doubt. Only then is one out of turn worth its cost.
  bool is_at_ease() const { return !has_fault() && !suspects() && empty_inspections_ == 0; }

  // Returns the turn of the second camera that mends the fault, if one does. The caller must then
  // apply it to `rig`.
  std::optional<Vector3> Inspect(const Rig& rig, const StereoPairs& pairs,
                                 const std::optional<Vector6>& velocity);

  bool suspects() const { return !views_.empty(); }
  bool has_fault() const { return fault_ != Fault::kNone; }
  // No depth at all can be had from the two cameras.
  bool is_hopeless() const { return fault_ == Fault::kSameImage || fault_ == Fault::kSwapped; }

  // How long after the first camera the second exposes, if it has been found out of sync.
  std::optional<double> delay_s() const {
    return fault_ == Fault::kOutOfSync ? std::optional(value_) : std::nullopt;
  }

  void Report(const Rig& rig, std::vector<Warning>& warnings) const;

  void Persist(Archive& archive);

 private:
  enum class Fault { kNone, kSameImage, kSwapped, kOutOfSync, kMisaligned };

  bool FindsHopelessFault(const Rig& rig, const std::vector<StereoPair>& pairs);
  std::optional<Vector3> Judge(const Rig& rig);
  void Conclude(Fault fault, double value);

  // Frames between inspections while all is well.
  static constexpr int kSeldom = 20;

  // Since the last inspection.
  int frames_ = kSeldom;
  Fault fault_ = Fault::kNone;
  // What the fault's warning says: a share of the matches, seconds or pixels.
  double value_ = 0;
  // The latest inspections since suspicion arose.
  std::vector<RigView> views_;
  // Steady turning can pass a delay off as a turn, so the last one can be taken back.
  Vector3 last_turn_ = Vector3::Zero();
  // Successive inspections that matched next to nothing, and how much the last did.
  int empty_inspections_ = 0;
  int found_ = 0;
  int sought_ = 0;
};

}  // namespace reckon
