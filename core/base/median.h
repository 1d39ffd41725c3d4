#pragma once

#include <algorithm>
#include <span>
#include <vector>

namespace reckon {

// The median of up to 384 evenly spread values. Zero for none.
inline double RoughMedian(std::span<const double> values) {
  if (values.empty()) return 0;
  std::vector<double> some;
  for (size_t i = 0; i < values.size(); i += 1 + values.size() / 384) some.push_back(values[i]);
  const auto middle = some.begin() + std::ssize(some) / 2;
  std::ranges::nth_element(some, middle);
  return *middle;
}

}  // namespace reckon
