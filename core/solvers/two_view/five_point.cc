#include "reckon/core/solvers/two_view/five_point.h"

#include <cmath>

#include "reckon/core/solvers/two_view/sturm.h"

namespace reckon {
namespace {

// The essential matrix is x X + y Y + z Z + W. These are polynomials in x, y and z.
using Linear = std::array<double, 4>;
using Quadratic = std::array<double, 10>;
using Cubic = std::array<double, 20>;

// A monomial's exponents of x, y and z as three decimal digits, so that products are sums. The
// cubic ones are in Nistér's order.
constexpr std::array<int, 4> kLinearTerms = {100, 10, 1, 0};
constexpr std::array<int, 10> kQuadraticTerms = {200, 110, 101, 100, 20, 11, 10, 2, 1, 0};
constexpr std::array<int, 20> kCubicTerms = {300, 30,  210, 120, 201, 200, 21, 20, 111, 110,
                                             102, 101, 100, 12,  11,  10,  3,  2,  1,   0};

template <size_t From, size_t To>
constexpr auto ProductTable(const std::array<int, From>& from, const std::array<int, To>& to) {
  std::array<std::array<size_t, 4>, From> table{};
  for (size_t i = 0; i < From; ++i) {
    for (size_t j = 0; j < 4; ++j) {
      while (to[table[i][j]] != from[i] + kLinearTerms[j]) ++table[i][j];
    }
  }
  return table;
}

template <auto kTable, size_t From, size_t To>
void AddProductBy(const std::array<double, From>& a, const Linear& b, double sign,
                  std::array<double, To>& sum) {
#pragma GCC unroll 10
  for (size_t i = 0; i < From; ++i) {
#pragma GCC unroll 4
    for (size_t j = 0; j < 4; ++j) sum[kTable[i][j]] += sign * a[i] * b[j];
  }
}

void AddProduct(const Linear& a, const Linear& b, double sign, Quadratic& sum) {
  AddProductBy<ProductTable(kLinearTerms, kQuadraticTerms)>(a, b, sign, sum);
}

void AddProduct(const Quadratic& a, const Linear& b, Cubic& sum) {
  AddProductBy<ProductTable(kQuadraticTerms, kCubicTerms)>(a, b, 1, sum);
}

// An orthonormal basis of the matrices that satisfy the five constraints, by Householder
// reflections. Entry 3 * column + row is that element of the essential matrix.
std::array<Linear, 9> NullSpace(const FiveBearings& first, const FiveBearings& second) {
  using Column9 = Eigen::Matrix<double, 9, 1>;
  std::array<Column9, 5> mirrors;
  for (int i = 0; i < 5; ++i) {
    Column9& mirror = mirrors[i];
    mirror << first[i].x() * second[i], first[i].y() * second[i], first[i].z() * second[i];
    for (int k = 0; k < i; ++k) mirror -= mirrors[k].dot(mirror) * mirrors[k];
    for (int k = 0; k < i; ++k) mirror[k] = 0;
    const double length = std::copysign(mirror.norm(), mirror[i]);
    mirror[i] += length;
    mirror *= 1 / std::sqrt(length * mirror[i]);
  }
  std::array<Linear, 9> basis{};
  for (int column = 0; column < 4; ++column) {
    // A dense mix, since common motions would have no share in a lone axis and so lie at infinity.
    Column9 vector = Column9::Zero();
    vector.tail<4>() =
        Eigen::Vector4d::Unit(column) - 2 * Eigen::Vector4d(0.3, 0.5, 0.8, -0.6) *
                                            Eigen::Vector4d(0.3, 0.5, 0.8, -0.6)[column] / 1.34;
    for (int k = 4; k >= 0; --k) vector -= mirrors[k].dot(vector) * mirrors[k];
    for (int k = 0; k < 9; ++k) basis[k][column] = vector[k];
  }
  return basis;
}

// det E = 0 and (E E^T - trace(E E^T) / 2) E = 0.
std::array<Cubic, 10> Constraints(const std::array<Linear, 9>& basis) {
  const auto e = [&basis](int row, int column) -> const Linear& {
    return basis[3 * (column % 3) + row];
  };
  std::array<Cubic, 10> rows{};
  std::array<std::array<Quadratic, 3>, 3> gram{};
  for (int i = 0; i < 3; ++i) {
    Quadratic minor{};
    AddProduct(e(1, i + 1), e(2, i + 2), 1, minor);
    AddProduct(e(1, i + 2), e(2, i + 1), -1, minor);
    AddProduct(minor, e(0, i), rows[9]);
    for (int j = 0; j <= i; ++j) {
      for (int k = 0; k < 3; ++k) AddProduct(e(i, k), e(j, k), 1, gram[i][j]);
    }
  }
  for (int term = 0; term < 10; ++term) {
    const double half_trace = (gram[0][0][term] + gram[1][1][term] + gram[2][2][term]) / 2;
    for (int i = 0; i < 3; ++i) gram[i][i][term] -= half_trace;
  }
  for (int n = 0; n < 9; ++n) {
    for (int k = 0; k < 3; ++k)
      AddProduct(gram[std::max(n / 3, k)][std::min(n / 3, k)], e(k, n % 3), rows[n]);
  }
  return rows;
}

// Gauss-Jordan elimination, complete only for the last six rows, which are all that is needed.
void Eliminate(std::array<Cubic, 10>& rows) {
  using Row = Eigen::Map<Eigen::Matrix<double, 20, 1>>;
  for (int k = 0; k < 10; ++k) {
    int pivot = k;
    for (int i = k + 1; i < 10; ++i)
      pivot = std::abs(rows[i][k]) > std::abs(rows[pivot][k]) ? i : pivot;
    const Eigen::Matrix<double, 20, 1> unit = Row(rows[pivot].data()) * (1 / rows[pivot][k]);
    rows[pivot] = rows[k];
    for (int i = std::min(k + 1, 4); i < 10; ++i) Row(rows[i].data()) -= rows[i][k] * unit;
    Row(rows[k].data()) = unit;
  }
}

// Polynomials in z, from the constant up.
template <size_t A, size_t B>
void AddProductInZ(const std::array<double, A>& a, const std::array<double, B>& b, double sign,
                   std::array<double, A + B - 1>& sum) {
  for (size_t i = 0; i < A; ++i) {
    for (size_t j = 0; j < B; ++j) sum[i + j] += sign * a[i] * b[j];
  }
}

template <size_t N>
double ValueAt(const std::array<double, N>& polynomial, double z) {
  double value = 0;
  for (size_t i = N; i-- > 0;) value = value * z + polynomial[i];
  return value;
}

// One row of B(z) in B(z) (x, y, 1) = 0: the row `upper` minus z times the row `lower`.
struct HiddenRow {
  HiddenRow(const Cubic& upper, const Cubic& lower)
      : x{upper[12], upper[11] - lower[12], upper[10] - lower[11], -lower[10]},
        y{upper[15], upper[14] - lower[15], upper[13] - lower[14], -lower[13]},
        one{upper[19], upper[18] - lower[19], upper[17] - lower[18], upper[16] - lower[17],
            -lower[16]} {}

  Vector3 At(double z) const { return {ValueAt(x, z), ValueAt(y, z), ValueAt(one, z)}; }

  std::array<double, 4> x;
  std::array<double, 4> y;
  std::array<double, 5> one;
};

Vector3 LongestCross(const Vector3& a, const Vector3& b, const Vector3& c) {
  Vector3 longest = a.cross(b);
  for (const Vector3& other : {b.cross(c), c.cross(a)}) {
    if (other.squaredNorm() > longest.squaredNorm()) longest = other;
  }
  return longest;
}

bool MeetInFront(const Rigid& pose, const FiveBearings& first, const FiveBearings& second,
                 double parallel_angle) {
  for (int i = 0; i < 5; ++i) {
    const Vector3 turned = pose.rotation * first[i];
    const double cosine = turned.dot(second[i]);
    const double first_along = turned.dot(pose.translation);
    const double second_along = second[i].dot(pose.translation);
    if (!(cosine * second_along > first_along && second_along > cosine * first_along) &&
        !(2 * (1 - cosine) < parallel_angle * parallel_angle)) {
      return false;
    }
  }
  return true;
}

}  // namespace

std::array<Rigid, 4> PosesOfEssential(const Matrix3& essential) {
  const Matrix3 e = essential * (std::numbers::sqrt2 / essential.norm());
  const Vector3 t = LongestCross(e.col(0), e.col(1), e.col(2)).normalized();
  // Horn's formula: the rotation is the cofactor matrix minus [t]x E.
  Matrix3 cofactors;
  Matrix3 twist;
  for (int k = 0; k < 3; ++k) {
    cofactors.col(k) = e.col((k + 1) % 3).cross(e.col((k + 2) % 3));
    twist.col(k) = t.cross(e.col(k));
  }
  return {Rigid{cofactors - twist, t},
          {cofactors - twist, -t},
          {cofactors + twist, t},
          {cofactors + twist, -t}};
}

void SolveFivePoint(const FiveBearings& first, const FiveBearings& second, double parallel_angle,
                    std::vector<Rigid>& poses) {
  const std::array<Linear, 9> basis = NullSpace(first, second);
  std::array<Cubic, 10> rows = Constraints(basis);
  Eliminate(rows);
  const std::array<HiddenRow, 3> hidden = {
      HiddenRow(rows[4], rows[5]), {rows[6], rows[7]}, {rows[8], rows[9]}};
  std::array<double, 11> determinant{};
  for (int k = 0; k < 3; ++k) {
    std::array<double, 7> minor{};
    AddProductInZ(hidden[(k + 1) % 3].x, hidden[(k + 2) % 3].y, 1, minor);
    AddProductInZ(hidden[(k + 1) % 3].y, hidden[(k + 2) % 3].x, -1, minor);
    AddProductInZ(minor, hidden[k].one, 1, determinant);
  }
  std::array<double, 10> roots{};
  const int count = RealRootsOfDegreeTen(determinant, roots);
  for (int i = 0; i < count; ++i) {
    const double z = roots[i];
    const Vector3 xy1 = LongestCross(hidden[0].At(z), hidden[1].At(z), hidden[2].At(z));
    Matrix3 essential;
    for (int k = 0; k < 9; ++k) {
      essential.data()[k] =
          xy1.x() * basis[k][0] + xy1.y() * basis[k][1] + xy1.z() * (z * basis[k][2] + basis[k][3]);
    }
    for (const Rigid& pose : PosesOfEssential(essential)) {
      // A poorly conditioned root gives a matrix that is no rotation.
      if (MeetInFront(pose, first, second, parallel_angle) &&
          std::abs(pose.rotation.squaredNorm() - 3) < 1e-3)
        poses.push_back(pose);
    }
  }
}

}  // namespace reckon
