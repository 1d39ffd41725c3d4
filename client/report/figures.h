#pragma once

#include <string>
#include <utility>
#include <vector>

#include "reckon/client/trajectories/evaluation.h"

namespace reckon::report {

// Named numbers, for programs.
using Figures = std::vector<std::pair<std::string, double>>;

Figures FiguresOf(const files::Evaluation& evaluation);
// A few lines for people.
std::string Summary(const files::Evaluation& evaluation);
// `share` is from 0 to 1. Zero for no values.
double Percentile(std::vector<double> values, double share);

}  // namespace reckon::report
