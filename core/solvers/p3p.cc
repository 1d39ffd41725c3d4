#include "reckon/core/solvers/p3p.h"

#include <algorithm>
#include <cmath>

namespace reckon {
namespace {

// The largest real root of x^3 + a x^2 + b x + c.
double LargestCubicRoot(double a, double b, double c) {
  const double q = (a * a - 3 * b) / 9;
  const double r = (a * (2 * a * a - 9 * b) + 27 * c) / 54;
  if (r * r < q * q * q) {
    const double root_q = std::sqrt(q);
    return 2 * root_q * std::cos(std::acos(-r / (q * root_q)) / 3) - a / 3;
  }
  const double u = -std::copysign(std::cbrt(std::abs(r) + std::sqrt(r * r - q * q * q)), r);
  return u + (u == 0 ? 0 : q / u) - a / 3;
}

// The real roots of the quartic whose coefficients `c` start with the constant; returns their
// count.
int QuarticRoots(const std::array<double, 5>& c, std::array<double, 4>& roots) {
  const double shift = c[3] / (4 * c[4]);
  const double c2 = c[2] / c[4];
  const double c1 = c[1] / c[4];
  // Ferrari's method on y^4 + p y^2 + q y + r, where x = y - shift.
  const double p = c2 - 6 * shift * shift;
  const double q = c1 + shift * (8 * shift * shift - 2 * c2);
  const double r = c[0] / c[4] + shift * (shift * (c2 - 3 * shift * shift) - c1);
  const double m = LargestCubicRoot(p, p * p / 4 - r, -q * q / 8);
  if (!(m > 0)) return 0;
  const double s = std::sqrt(2 * m);
  int count = 0;
  for (const double sign : {1.0, -1.0}) {
    const double discriminant = -2 * (m + p + sign * q / s);
    if (!(discriminant >= 0)) continue;
    roots[count++] = (sign * s + std::sqrt(discriminant)) / 2 - shift;
    roots[count++] = (sign * s - std::sqrt(discriminant)) / 2 - shift;
  }
  return count;
}

// Newton's method on the three laws of cosines. Entry k concerns the two points other than k.
Vector3 PolishDepths(Vector3 depths, const Vector3& cosines, const Vector3& squared_sides) {
  for (int iteration = 0; iteration < 2; ++iteration) {
    Matrix3 jacobian = Matrix3::Zero();
    Vector3 error;
    for (int k = 0; k < 3; ++k) {
      const int i = (k + 1) % 3;
      const int j = (k + 2) % 3;
      jacobian(k, i) = 2 * (depths[i] - cosines[k] * depths[j]);
      jacobian(k, j) = 2 * (depths[j] - cosines[k] * depths[i]);
      error[k] = (jacobian(k, i) * depths[i] + jacobian(k, j) * depths[j]) / 2 - squared_sides[k];
    }
    if (error.cwiseAbs().sum() < 1e-10 * squared_sides.minCoeff()) break;
    depths -= jacobian.inverse() * error;
  }
  return depths;
}

Matrix3 TriangleFrame(const Vector3& a, const Vector3& b, const Vector3& c) {
  Matrix3 frame;
  frame.col(0) = (b - a).normalized();
  frame.col(2) = frame.col(0).cross(c - a).normalized();
  frame.col(1) = frame.col(2).cross(frame.col(0));
  return frame;
}

}  // namespace

bool AreOnALine(const std::array<Vector3, 3>& points) {
  const Vector3 first = points[1] - points[0];
  const Vector3 second = points[2] - points[0];
  return !(first.cross(second).squaredNorm() > 1e-12 * second.squaredNorm() * first.squaredNorm());
}

Rigid AlignTriangles(const std::array<Vector3, 3>& in_b, const std::array<Vector3, 3>& in_a) {
  const Matrix3 rotation = TriangleFrame(in_b[0], in_b[1], in_b[2]) *
                           TriangleFrame(in_a[0], in_a[1], in_a[2]).transpose();
  return {rotation, in_b[0] - rotation * in_a[0]};
}

void SolveP3P(const std::array<Vector3, 3>& bearings, const std::array<Vector3, 3>& points,
              std::vector<Rigid>& solutions) {
  const Vector3 cosines(bearings[1].dot(bearings[2]), bearings[0].dot(bearings[2]),
                        bearings[0].dot(bearings[1]));
  const Vector3 sides((points[1] - points[2]).squaredNorm(), (points[0] - points[2]).squaredNorm(),
                      (points[0] - points[1]).squaredNorm());
  if (AreOnALine(points)) return;
  // With depths (x, y, 1) times a scale, the laws of cosines give x = n(y) / d(y) and then
  // n^2 - 2 cos_1 n d + d^2 e = 0, where n and e are quadratic and d is linear.
  const double k = (sides[2] - sides[1]) / sides[0];
  const double ratio = sides[1] / sides[0];
  const std::array<double, 3> n = {k + 1, -2 * k * cosines[0], k - 1};
  const std::array<double, 3> e = {1 - ratio, 2 * ratio * cosines[0], -ratio};
  const std::array<double, 3> d = {2 * cosines[1], -2 * cosines[2], 0};
  const std::array<double, 3> d2 = {d[0] * d[0], 2 * d[0] * d[1], d[1] * d[1]};
  std::array<double, 5> quartic{};
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j)
      quartic[i + j] += n[i] * (n[j] - 2 * cosines[1] * d[j]) + d2[i] * e[j];
  }
  std::array<double, 4> roots{};
  const int count = QuarticRoots(quartic, roots);
  for (int i = 0; i < count; ++i) {
    const double y = roots[i];
    const double x = (n[0] + y * (n[1] + y * n[2])) / (d[0] + y * d[1]);
    if (!(x > 0 && y > 0)) continue;
    const double scale = std::sqrt(sides[0] / (1 + y * (y - 2 * cosines[0])));
    const Vector3 depths = PolishDepths(scale * Vector3(x, y, 1), cosines, sides);
    const Rigid pose = AlignTriangles(
        {depths[0] * bearings[0], depths[1] * bearings[1], depths[2] * bearings[2]}, points);
    if (pose.IsFinite() && depths.minCoeff() > 0) solutions.push_back(pose);
  }
}

}  // namespace reckon
