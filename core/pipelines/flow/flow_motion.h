#pragma once

#include "reckon/core/pipelines/flow/depth_window.h"
#include "reckon/core/pipelines/flow/flow_source.h"
#include "reckon/core/sensors/options.h"
#include "reckon/core/solvers/pose_refinement.h"

namespace reckon::flow {

// The paper's method: each flow's motion from the dense depths, and those from the motions.
class FlowMotion {
 public:
  // A motion as from_from_to.
  struct Step {
    PoseFit fit;
    int samples = 0;
    // For a first motion: whether the road gave its length.
    bool found_road = false;
  };

  // The camera, the mask and the generator must outlive it.
  FlowMotion(const Camera& camera, const Mask& mask, const FlowOptions& options, Random& random)
      : camera_(camera),
        options_(options),
        random_(random),
        grid_(camera, mask, options.working_pixels),
        source_(camera, mask),
        depths_(grid_, options.window_flows, options.rigidness_smoothness) {}

  FlowSource& source() { return source_; }
  DepthWindow& depths() { return depths_; }
  const DepthWindow& depths() const { return depths_; }
  const FlowGrid& grid() const { return grid_; }
  FiskParameters fisk() const { return options_.Fisk(source_.is_built_in()); }

  // Empty without depths, or if the flow does not fit them.
  std::optional<Step> FromDepths(const FlowField& flow, const Rigid& expected);
  // Starts the depths anew. The length comes from the road, or else is the expected one, or else
  // makes the median depth about 1.
  std::optional<Step> FromEpipolarGeometry(const FlowField& flow, double expected_length,
                                           const std::optional<GroundPlane>& ground);
  // Updates the depths and the rigidness of the frame that the flow leads from.
  void Add(const FlowField& flow, const Rigid& from_from_to);

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(source_, depths_);
  }

 private:
  struct Samples {
    std::vector<LandmarkMatch> matches;
    std::vector<double> rigidness;
  };

  // Empty if there are too few.
  std::optional<Samples> Sample(const FlowField& flow);

  const Camera& camera_;
  const FlowOptions options_;
  Random& random_;
  const FlowGrid grid_;
  FlowSource source_;
  DepthWindow depths_;
};

}  // namespace reckon::flow
