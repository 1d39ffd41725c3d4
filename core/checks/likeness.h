#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>

namespace reckon {

// Whether two equally long samples of grey levels show different things, whatever their exposure.
// Empty if `before` is too plain to tell, for that much noise.
inline std::optional<bool> Differs(std::span<const uint8_t> before, std::span<const uint8_t> now,
                                   double noise) {
  constexpr double kMinCorrelation = 0.7;
  int a = 0;
  int b = 0;
  int aa = 0;
  int ab = 0;
  int bb = 0;
  for (size_t i = 0; i < before.size(); ++i) {
    a += before[i];
    b += now[i];
    aa += before[i] * before[i];
    ab += before[i] * now[i];
    bb += now[i] * now[i];
  }
  const auto count = static_cast<double>(before.size());
  const auto covariance = [count](int xy, double x, double y) {
    return (xy - x * y / count) / count;
  };
  if (covariance(aa, a, a) < 25 + 6 * noise * noise) return std::nullopt;
  return covariance(ab, a, b) <=
         kMinCorrelation * std::sqrt(covariance(aa, a, a) * covariance(bb, b, b));
}

}  // namespace reckon
