#pragma once

#include "reckon/core/scan/model.h"
#include "reckon/core/tracking/landmark_patch.h"
#include "reckon/core/vision/mask.h"
#include "reckon/core/vision/pyramid.h"

namespace reckon::scan {

// Half the width of a search: from a pose that is good, and from one that is not.
inline constexpr double kNarrowSearchPx = 3;
inline constexpr double kWideSearchPx = 14;

// What a match errs by beyond what its patch can tell.
inline constexpr double kModelSigmaPx = 0.15;

struct FoundPoint {
  int point = 0;
  Vector2 pixel = Vector2::Zero();
  Matrix2 whitening = Matrix2::Identity();
};

struct Resection {
  Rigid world_from_camera;
  // Of the pose, as SigmaOfView gives it.
  double sigma = 0;
  // Those that agree with it.
  std::vector<FoundPoint> found;
};

// Conditioned as odometry's images are.
Pyramid PyramidOf(GrayImage image);

// Finds a model's points in one image by their patches. All that it is given must outlive it.
class PointSearch {
 public:
  PointSearch(const Model& model, const Mask& mask, const Pyramid& image)
      : model_(model), mask_(mask), image_(image) {}

  // Some of the candidates that should be recognisable from a pose, spread over the image. The
  // longest tracks come first.
  std::vector<int> Choose(std::vector<int> candidates, const Rigid& world_from_camera) const;

  // Those that are where the pose says.
  std::vector<FoundPoint> Find(std::span<const int> points, const Rigid& world_from_camera) const;

  // By its own patch, where a track has it at about `pixel`.
  std::optional<FoundPoint> Refine(int point, const Vector2& pixel,
                                   const Rigid& world_from_camera) const;

  // The pose by the points around where `guess` puts them. Empty unless many agree.
  std::optional<Resection> Resect(std::span<const int> points, const Viewpoint& guess,
                                  double radius_px) const;

 private:
  // Gives `patch` the point's appearance, and says where a pose should show it.
  std::optional<PatchPlacement> Load(int point, const Rigid& world_from_camera,
                                     LandmarkPatch& patch) const;
  std::vector<FoundPoint> Search(std::span<const int> points, const Rigid& world_from_camera,
                                 double radius_px) const;
  std::optional<Resection> Fit(std::span<const FoundPoint> found, const Viewpoint& guess) const;

  const Model& model_;
  const Mask& mask_;
  const Pyramid& image_;
};

}  // namespace reckon::scan
