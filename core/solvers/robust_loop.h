#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>
#include <vector>

#include "reckon/core/base/random.h"

namespace reckon {

// When the robust loop stops.
struct RobustOptions {
  // An all-inlier sample can still be a poor one, so a few more are always drawn.
  int min_iterations = 16;
  int max_iterations = 1000;
  // The wanted chance of having drawn an all-inlier sample.
  double confidence = 0.999;
};

// Of a model on all the data. The lower cost wins.
struct RobustScore {
  double cost = std::numeric_limits<double>::infinity();
  int inliers = 0;
};

template <typename Model>
struct RobustResult {
  Model model;
  RobustScore score;
};

// N different indices below `count`.
template <int N>
std::array<int, N> DrawSample(int count, Random& random) {
  std::array<int, N> sample{};
  for (int k = 0; k < N;) {
    sample[k] = random.Below(count);
    if (std::find(sample.begin(), sample.begin() + k, sample[k]) == sample.begin() + k) ++k;
  }
  return sample;
}

// Up to `limit` different indices below `count`, in random order.
inline std::vector<int> ShuffledIndices(int count, int limit, Random& random) {
  std::vector<int> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  for (int i = 0; i < std::min(count, limit); ++i)
    std::swap(indices[i], indices[i + random.Below(count - i)]);
  indices.resize(std::min(count, limit));
  return indices;
}

inline int IterationsNeeded(double inlier_share, int sample_size, const RobustOptions& options) {
  const double clean = std::clamp(std::pow(inlier_share, sample_size), 1e-12, 1 - 1e-12);
  const double needed = std::log(1 - options.confidence) / std::log1p(-clean);
  return static_cast<int>(
      std::clamp<double>(needed, options.min_iterations, options.max_iterations));
}

// Samples, solves and scores until a better model is unlikely. A Problem has:
//   Model, kSampleSize, int size()
//   void Solve(const std::array<int, kSampleSize>&, std::vector<Model>&)   appends the solutions
//   RobustScore Score(const Model&, const RobustScore& to_beat)   may give up on a hopeless model
// and may have:
//   kBatch   Solve appends only at each kBatch-th sample, so the loop runs whole batches
//   void Improve(RobustResult<Model>&)   local optimisation of each best minimal model
//   int Pool(int iteration)   samples come from the first Pool() items, for sorted data; 0 ends the
//   loop
template <typename Problem>
std::optional<RobustResult<typename Problem::Model>> RunRobustLoop(
    Problem& problem, const RobustOptions& options, Random& random,
    std::vector<typename Problem::Model> guesses = {}) {
  using Result = RobustResult<typename Problem::Model>;
  std::optional<Result> best;
  if (problem.size() < Problem::kSampleSize) return best;
  // Minimal models compete among themselves: few would beat an optimised one and be tried at all.
  RobustScore best_minimal;
  int needed = options.max_iterations;
  std::vector<typename Problem::Model> models = std::move(guesses);
  int batch = 1;
  if constexpr (requires { Problem::kBatch; }) batch = Problem::kBatch;
  for (int iteration = 0; iteration < needed || iteration % batch != 0;
       ++iteration, models.clear()) {
    int pool = problem.size();
    if constexpr (requires { problem.Pool(iteration); }) pool = problem.Pool(iteration);
    if (pool == 0) break;
    problem.Solve(DrawSample<Problem::kSampleSize>(pool, random), models);
    for (const auto& model : models) {
      Result result{model, problem.Score(model, best_minimal)};
      if (!(result.score.cost < best_minimal.cost)) continue;
      best_minimal = result.score;
      if constexpr (requires { problem.Improve(result); }) problem.Improve(result);
      if (best && !(result.score.cost < best->score.cost)) continue;
      best = result;
      needed = IterationsNeeded(static_cast<double>(result.score.inliers) / problem.size(),
                                Problem::kSampleSize, options);
    }
  }
  return best;
}

}  // namespace reckon
