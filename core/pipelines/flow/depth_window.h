#pragma once

#include <deque>
#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/geometry/sighting.h"
#include "reckon/core/mapping/ground_plane.h"
#include "reckon/core/pipelines/flow/flow_grid.h"

namespace reckon::flow {

// The latest flows with their motions, and the depth and rigidness that they imply in the reference
// frame: the one that the newest flow leads from.
class DepthWindow {
 public:
  // The grid must outlive it.
  DepthWindow(const FlowGrid& grid, int max_flows, double smoothness)
      : grid_(grid), max_flows_(max_flows), smoothness_(static_cast<float>(smoothness)) {}

  bool has_depths() const { return !inverse_depth_.empty(); }
  void Clear();

  // Adds the flow from the reference frame, and updates rigidness and depth in turn.
  void Add(PackedFlow flow, const Rigid& to_from_from, const ResidualModel& model, Random& random);

  // The warm start: carries the maps into the frame that the newest flow leads to.
  void Advance();

  // The point on a ray of the reference frame, with the uncertainty that a flow error of `noise`
  // radians leaves it, and its rigidness. The rigidness is 0 where nothing is known.
  std::pair<Landmark, double> PointOn(const Vector3& bearing, double noise) const;

  // The cells whose surface is about level.
  std::vector<GroundCandidate> LevelSurfaces(const GroundPlane& ground) const;

  // Multiplies all lengths.
  void Scale(double factor);

  // 0 where unknown.
  Image<float> Depth() const;
  // In the newest flow.
  const Image<float>& rigidness() const { return rigidness_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(steps_, inverse_depth_, rigidness_, support_, baselines_);
    archive.Require(!archive.reading() || IsConsistent());
  }

 private:
  struct Step {
    PackedFlow flow;
    Rigid to_from_from;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(flow, to_from_from);
    }
  };

  bool IsConsistent() const;
  std::vector<WindowFlow> Project() const;
  std::vector<Image<float>> RigidnessOf(const std::vector<WindowFlow>& flows,
                                        const ResidualModel& model) const;
  Image<float> Triangulate() const;
  void Smooth(Image<float>& rigidness) const;

  const FlowGrid& grid_;
  const int max_flows_;
  const float smoothness_;

  // Oldest first.
  std::deque<Step> steps_;
  Image<float> inverse_depth_;
  Image<float> rigidness_;
  // How many flows vouch for each cell's depth.
  Image<float> support_;
  // The sum of t t^T over the translations that the depths come from.
  Matrix3 baselines_ = Matrix3::Zero();
};

}  // namespace reckon::flow
