#pragma once

#include <vector>

#include "reckon/core/base/random.h"
#include "reckon/core/geometry/sighting.h"

namespace reckon::testing {

Vector3 RandomVector(Random& random, double sigma = 1);
Rigid RandomPose(Random& random, double rotation_sigma, double translation_sigma);

double AngleDeg(const Matrix3& a, const Matrix3& b);
double AngleDeg(const Vector3& a, const Vector3& b);
double Distance(const Rigid& a, const Rigid& b);
double Median(std::vector<double> values);

// 752x480, one of each supported model.
std::vector<Camera> CameraOfEachModel();

// A point in the camera's frame that it sees, at a distance from `near` to `far`.
Vector3 RandomVisiblePoint(const Camera& camera, double near, double far, Random& random);

// The sighting of a point in the camera's frame, with Gaussian noise and whitened for it.
Sighting NoisySighting(const Camera& camera, const Vector3& point, double noise_px, Random& random);

}  // namespace reckon::testing
