#include "reckon/core/solvers/generalized_p3p.h"

#include "reckon/core/solvers/p3p.h"
#include "reckon/core/solvers/two_view/sturm.h"

namespace reckon {
namespace {

// In the first ray's depth, from the constant on. No product below is of a degree over ten.
struct Polynomial {
  Polynomial operator+(const Polynomial& other) const { return {terms + other.terms}; }
  Polynomial operator-(const Polynomial& other) const { return {terms - other.terms}; }
  Polynomial operator*(const Polynomial& other) const {
    Polynomial product;
    for (int i = 0; i < kSize; ++i)
      product.terms.tail(kSize - i) += terms[i] * other.terms.head(kSize - i);
    return product;
  }
  double At(double x) const {
    double value = 0;
    for (int i = kSize - 1; i >= 0; --i) value = value * x + terms[i];
    return value;
  }

  static constexpr int kSize = 11;
  Eigen::Matrix<double, kSize, 1> terms = decltype(terms)::Zero();
};

Polynomial Quadratic(double constant, double linear = 0, double square = 0) {
  Polynomial polynomial;
  polynomial.terms.head<3>() << constant, linear, square;
  return polynomial;
}

// That the points at depths u and v on two rays are as far apart as in the world:
// u^2 + v^2 + by_both u v + by_first u + by_second v + constant = 0.
struct SideEquation {
  double by_both, by_first, by_second, constant;

  // As v^2 + p(u) v + q(u) = 0.
  Polynomial p() const { return Quadratic(by_second, by_both); }
  Polynomial q() const { return Quadratic(constant, by_first, 1); }
};

constexpr std::array<std::array<int, 2>, 3> kSides = {{{0, 1}, {0, 2}, {1, 2}}};

// Newton's method on all three equations.
Vector3 Polish(const std::array<SideEquation, 3>& sides, Vector3 depths) {
  for (int iteration = 0; iteration < 3; ++iteration) {
    Matrix3 jacobian = Matrix3::Zero();
    Vector3 error;
    for (int k = 0; k < 3; ++k) {
      const auto [i, j] = kSides[k];
      const double u = depths[i];
      const double v = depths[j];
      const auto& [by_both, by_first, by_second, constant] = sides[k];
      error[k] = u * (u + by_both * v + by_first) + v * (v + by_second) + constant;
      jacobian(k, i) = 2 * u + by_both * v + by_first;
      jacobian(k, j) = 2 * v + by_both * u + by_second;
    }
    depths -= jacobian.inverse() * error;
  }
  return depths;
}

}  // namespace

void SolveGeneralizedP3P(const std::array<Vector3, 3>& centres,
                         const std::array<Vector3, 3>& bearings,
                         const std::array<Vector3, 3>& points, std::vector<Rigid>& solutions) {
  if (AreOnALine(points)) return;
  // Depths are in this unit, so that the polynomial's terms are of one size.
  const double unit = (points[1] - points[0]).norm() + (points[2] - points[0]).norm();
  std::array<SideEquation, 3> sides{};
  for (int k = 0; k < 3; ++k) {
    const auto [i, j] = kSides[k];
    const Vector3 gap = (centres[i] - centres[j]) / unit;
    sides[k] = {-2 * bearings[i].dot(bearings[j]), 2 * gap.dot(bearings[i]),
                -2 * gap.dot(bearings[j]),
                gap.squaredNorm() - ((points[i] - points[j]) / unit).squaredNorm()};
  }
  // With depths x, y and z, the third side less the other two is a y z + b y + c z + d = 0.
  const Polynomial p1 = sides[0].p();
  const Polynomial q1 = sides[0].q();
  const Polynomial p2 = sides[1].p();
  const Polynomial q2 = sides[1].q();
  const Polynomial a = Quadratic(sides[2].by_both);
  const Polynomial b = Quadratic(sides[2].by_first) - p1;
  const Polynomial c = Quadratic(sides[2].by_second) - p2;
  const Polynomial d = Quadratic(sides[2].constant) - q1 - q2;
  // That z makes the second side quadratic in y, and the first reduces it to u y + v = 0.
  const Polynomial by_y2 = b * b - p2 * b * a + q2 * a * a;
  const Polynomial u = Quadratic(2) * (b * d + q2 * a * c) - p2 * (b * c + d * a) - by_y2 * p1;
  const Polynomial v = d * d - p2 * d * c + q2 * c * c - by_y2 * q1;
  // An octic, times a factor without real roots for the solver of degree ten.
  const Polynomial whole = (v * v - p1 * u * v + q1 * u * u) * Quadratic(1, 0, 1);
  std::array<Lanes, Polynomial::kSize> coefficients{};
  for (int i = 0; i < Polynomial::kSize; ++i) coefficients[i].fill(whole.terms[i]);
  const RealRoots roots = RealRootsOfDegreeTen(coefficients)[0];

  for (const double x : std::span(roots.values).first(roots.count)) {
    const double y = -v.At(x) / u.At(x);
    const double z = -(b.At(x) * y + d.At(x)) / (a.At(x) * y + c.At(x));
    const Vector3 depths = unit * Polish(sides, {x, y, z});
    if (!(depths.array() > 0).all()) continue;
    std::array<Vector3, 3> seen;
    for (int i = 0; i < 3; ++i) seen[i] = centres[i] + depths[i] * bearings[i];
    const Rigid pose = AlignTriangles(seen, points);
    if (pose.IsFinite()) solutions.push_back(pose);
  }
}

}  // namespace reckon
