#include "reckon/core/solvers/two_view/five_point_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reckon/core/solvers/two_view/five_point_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "reckon/core/solvers/lanes_inl.h"

HWY_BEFORE_NAMESPACE();
namespace reckon::HWY_NAMESPACE {
namespace {

// Polynomials in x, y and z.
using Linear = std::array<V, 4>;
using Quadratic = std::array<V, 10>;
using Cubic = std::array<V, 20>;

// Empty braces would leave NEON's vectors uninitialised.
template <size_t N>
HWY_INLINE std::array<V, N> Zeros() {
  std::array<V, N> zeros;
  for (V& term : zeros) term = All(0.0);
  return zeros;
}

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

// Not inlined, since its many copies would only fill the cache.
template <auto kTable, size_t From, size_t To>
HWY_NOINLINE void AddProductBy(const std::array<V, From>& a, const Linear& b,
                               std::array<V, To>& sum) {
  const Linear factor = b;
  std::array<V, To> result = sum;
#pragma GCC unroll 10
  for (size_t i = 0; i < From; ++i) {
#pragma GCC unroll 4
    for (size_t j = 0; j < 4; ++j)
      result[kTable[i][j]] = hn::MulAdd(a[i], factor[j], result[kTable[i][j]]);
  }
  sum = result;
}

HWY_INLINE void AddProduct(const Linear& a, const Linear& b, Quadratic& sum) {
  AddProductBy<ProductTable(kLinearTerms, kQuadraticTerms)>(a, b, sum);
}

HWY_INLINE void AddProduct(const Quadratic& a, const Linear& b, Cubic& sum) {
  AddProductBy<ProductTable(kQuadraticTerms, kCubicTerms)>(a, b, sum);
}

template <size_t N>
HWY_INLINE std::array<V, N> Negated(std::array<V, N> polynomial) {
  for (V& term : polynomial) term = hn::Neg(term);
  return polynomial;
}

using Column = std::array<V, 9>;

HWY_INLINE V Inner(const Column& a, const Column& b) {
  V sum = All(0.0);
  for (int k = 0; k < 9; ++k) sum = hn::MulAdd(a[k], b[k], sum);
  return sum;
}

HWY_INLINE void Reflect(const Column& mirror, Column& vector) {
  const V along = Inner(mirror, vector);
  for (int k = 0; k < 9; ++k) vector[k] = hn::NegMulAdd(along, mirror[k], vector[k]);
}

// An orthonormal basis of the matrices that satisfy the five constraints, by Householder
// reflections.
std::array<Linear, 9> NullSpace(const five_point::Samples& samples, size_t lane) {
  std::array<Column, 5> mirrors;
  for (int i = 0; i < 5; ++i) {
    const V3 first = Get(samples[0][i], lane);
    const V3 second = Get(samples[1][i], lane);
    const V3 parts[3] = {first.x * second, first.y * second, first.z * second};
    Column& mirror = mirrors[i];
    mirror = {parts[0].x, parts[0].y, parts[0].z, parts[1].x, parts[1].y,
              parts[1].z, parts[2].x, parts[2].y, parts[2].z};
    for (int k = 0; k < i; ++k) Reflect(mirrors[k], mirror);
    for (int k = 0; k < i; ++k) mirror[k] = All(0.0);
    const V length = hn::CopySignToAbs(hn::Sqrt(Inner(mirror, mirror)), mirror[i]);
    mirror[i] = mirror[i] + length;
    const V scale = All(1.0) / hn::Sqrt(length * mirror[i]);
    for (V& entry : mirror) entry = scale * entry;
  }
  // A dense mix, since common motions would have no share in a lone axis and so lie at infinity.
  constexpr std::array<double, 4> kMix = {0.3, 0.5, 0.8, -0.6};
  constexpr double kMixNorm2 = 1.34;
  std::array<Linear, 9> basis;
  for (int column = 0; column < 4; ++column) {
    Column vector = Zeros<9>();
    for (int k = 0; k < 4; ++k)
      vector[5 + k] = All((k == column ? 1 : 0) - 2 * kMix[k] * kMix[column] / kMixNorm2);
    for (int k = 4; k >= 0; --k) Reflect(mirrors[k], vector);
    for (int k = 0; k < 9; ++k) basis[k][column] = vector[k];
  }
  return basis;
}

// det E = 0 and (E E^T - trace(E E^T) / 2) E = 0.
std::array<Cubic, 10> Constraints(const std::array<Linear, 9>& basis) {
  const auto e = [&basis](int row, int column) -> const Linear& {
    return basis[3 * (column % 3) + row];
  };
  std::array<Cubic, 10> rows;
  for (Cubic& row : rows) row = Zeros<20>();
  std::array<std::array<Quadratic, 3>, 3> gram;
  for (auto& row : gram) row = {Zeros<10>(), Zeros<10>(), Zeros<10>()};
  for (int i = 0; i < 3; ++i) {
    Quadratic minor = Zeros<10>();
    AddProduct(e(1, i + 1), e(2, i + 2), minor);
    AddProduct(Negated(e(1, i + 2)), e(2, i + 1), minor);
    AddProduct(minor, e(0, i), rows[9]);
    for (int j = 0; j <= i; ++j) {
      for (int k = 0; k < 3; ++k) AddProduct(e(i, k), e(j, k), gram[i][j]);
    }
  }
  for (int term = 0; term < 10; ++term) {
    const V half_trace = All(0.5) * (gram[0][0][term] + gram[1][1][term] + gram[2][2][term]);
    for (int i = 0; i < 3; ++i) gram[i][i][term] = gram[i][i][term] - half_trace;
  }
  for (int n = 0; n < 9; ++n) {
    for (int k = 0; k < 3; ++k)
      AddProduct(gram[std::max(n / 3, k)][std::min(n / 3, k)], e(k, n % 3), rows[n]);
  }
  return rows;
}

// Gauss-Jordan elimination, complete only for the last six rows and their last ten columns, which
// are all that is needed. Each lane swaps rows until it has its own largest pivot.
void Eliminate(std::array<Cubic, 10>& rows) {
  for (int k = 0; k < 10; ++k) {
    Cubic& pivot = rows[k];
    for (int i = k + 1; i < 10; ++i) {
      const Mask larger = hn::Abs(rows[i][k]) > hn::Abs(pivot[k]);
      for (int j = k; j < 20; ++j) {
        const V other = rows[i][j];
        rows[i][j] = hn::IfThenElse(larger, pivot[j], other);
        pivot[j] = hn::IfThenElse(larger, other, pivot[j]);
      }
    }
    const V scale = All(1.0) / pivot[k];
    for (int j = k + 1; j < 20; ++j) pivot[j] = scale * pivot[j];
    for (int i = std::min(k + 1, 4); i < 10; ++i) {
      if (i == k) continue;
      const V factor = rows[i][k];
      for (int j = k + 1; j < 20; ++j) rows[i][j] = hn::NegMulAdd(factor, pivot[j], rows[i][j]);
    }
  }
}

// The row `upper` minus z times the row `lower`.
five_point::HiddenRow<V> HideZ(const Cubic& upper, const Cubic& lower) {
  return {{upper[12], upper[11] - lower[12], upper[10] - lower[11], hn::Neg(lower[10])},
          {upper[15], upper[14] - lower[15], upper[13] - lower[14], hn::Neg(lower[13])},
          {upper[19], upper[18] - lower[19], upper[17] - lower[18], upper[16] - lower[17],
           hn::Neg(lower[16])}};
}

template <size_t A, size_t B>
HWY_INLINE void AddProductInZ(const std::array<V, A>& a, const std::array<V, B>& b,
                              std::array<V, A + B - 1>& sum) {
  for (size_t i = 0; i < A; ++i) {
    for (size_t j = 0; j < B; ++j) sum[i + j] = hn::MulAdd(a[i], b[j], sum[i + j]);
  }
}

template <size_t N>
HWY_INLINE void PutEach(const std::array<V, N>& values, std::array<Lanes, N>& lanes, size_t first) {
  for (size_t k = 0; k < N; ++k) Put(values[k], lanes[k], first);
}

}  // namespace

void ReduceSamples(const five_point::Samples& samples, five_point::Polynomials& polynomials) {
  for (size_t first = 0; first < kLanes; first += kWidth) {
    const std::array<Linear, 9> basis = NullSpace(samples, first);
    for (int k = 0; k < 9; ++k) PutEach(basis[k], polynomials.basis[k], first);
    std::array<Cubic, 10> rows = Constraints(basis);
    Eliminate(rows);
    const std::array hidden = {HideZ(rows[4], rows[5]), HideZ(rows[6], rows[7]),
                               HideZ(rows[8], rows[9])};
    std::array<V, 11> determinant = Zeros<11>();
    for (int k = 0; k < 3; ++k) {
      std::array<V, 7> minor = Zeros<7>();
      AddProductInZ(hidden[(k + 1) % 3].x, hidden[(k + 2) % 3].y, minor);
      AddProductInZ(Negated(hidden[(k + 1) % 3].y), hidden[(k + 2) % 3].x, minor);
      AddProductInZ(minor, hidden[k].one, determinant);
      PutEach(hidden[k].x, polynomials.hidden[k].x, first);
      PutEach(hidden[k].y, polynomials.hidden[k].y, first);
      PutEach(hidden[k].one, polynomials.hidden[k].one, first);
    }
    PutEach(determinant, polynomials.determinant, first);
  }
}

}  // namespace reckon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace reckon {

HWY_EXPORT(ReduceSamples);

void five_point::Reduce(const Samples& samples, Polynomials& polynomials) {
  HWY_DYNAMIC_DISPATCH(ReduceSamples)(samples, polynomials);
}

}  // namespace reckon
#endif
