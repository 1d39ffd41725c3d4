#include "reckon/core/pipelines/flow/depth_window.h"

#include <algorithm>
#include <cmath>

#include "reckon/core/pipelines/flow/depth_search.h"

namespace reckon::flow {
namespace {

// A depth is known once this many flows' worth of rigidness vouch for it.
constexpr float kMinSupport = 0.5F;
// What remains of a depth's error however long the baseline, as a share.
constexpr double kDepthFloor = 0.02;

std::array<float, 12> Rows(const Matrix3& intrinsics, const Rigid& pose) {
  std::array<float, 12> rows{};
  Eigen::Map<Eigen::Matrix<float, 3, 4, Eigen::RowMajor>> matrix(rows.data());
  matrix << (intrinsics * pose.rotation * intrinsics.inverse()).cast<float>(),
      (intrinsics * pose.translation).cast<float>();
  return rows;
}

}  // namespace

void DepthWindow::Clear() {
  steps_.clear();
  inverse_depth_ = rigidness_ = support_ = {};
}

bool DepthWindow::IsConsistent() const {
  const auto fits = [this](const auto& map, int cell_size) {
    return has_depths() ? map.width() / cell_size == grid_.columns() &&
                              map.height() / cell_size == grid_.rows()
                        : map.empty();
  };
  return fits(inverse_depth_, 1) && fits(rigidness_, 1) && fits(support_, 1) &&
         std::ssize(steps_) <= max_flows_ && std::ranges::all_of(steps_, [&](const Step& step) {
           return has_depths() && fits(step.flow, FlowGrid::kCellSize);
         });
}

std::vector<WindowFlow> DepthWindow::Project() const {
  std::vector<WindowFlow> flows;
  Rigid to_from_reference = steps_.back().to_from_from;
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
    const Rigid from_from_reference = step->to_from_from.Inverse() * to_from_reference;
    flows.push_back({&step->flow, Rows(grid_.intrinsics(), from_from_reference),
                     Rows(grid_.intrinsics(), to_from_reference)});
    to_from_reference = from_from_reference;
  }
  return flows;
}

std::vector<Image<float>> DepthWindow::RigidnessOf(const std::vector<WindowFlow>& flows,
                                                   const ResidualModel& model) const {
  std::vector<Image<float>> maps(flows.size(), Image<float>(grid_.columns(), grid_.rows()));
  for (size_t k = 0; k < flows.size(); ++k) {
    for (int y = 0; y < grid_.rows(); ++y)
      Rigidness(model, flows[k], LineOfCells(y, grid_.columns(), false), inverse_depth_.row(y),
                maps[k].row(y));
  }
  return maps;
}

void DepthWindow::Smooth(Image<float>& rigidness) const {
  for (int pass = 0; pass < 2; ++pass) {
    SmoothColumns(smoothness_, rigidness);
    rigidness = Transposed(rigidness);
  }
}

Image<float> DepthWindow::Triangulate() const {
  const std::array<float, 12> to = Rows(grid_.intrinsics(), steps_.back().to_from_from);
  Image<float> result = has_depths() ? inverse_depth_ : Image<float>(grid_.columns(), grid_.rows());
  for (int row = 0; row < grid_.rows(); ++row) {
    for (int column = 0; column < grid_.columns(); ++column) {
      const int32_t packed =
          steps_.back().flow.at(FlowGrid::kCellSize * column, FlowGrid::kCellSize * row);
      if (packed == kInvalidFlow) continue;
      const Eigen::Vector2f from = Eigen::Vector2i(column, row).cast<float>() * FlowGrid::kCellSize;
      const Eigen::Vector2f reached =
          from + Eigen::Vector2i(static_cast<int16_t>(packed), packed >> 16).cast<float>() /
                     kStepsPerPixel;
      const auto turned = [&](size_t k) {
        return to[4 * k] * from.x() + to[4 * k + 1] * from.y() + to[4 * k + 2];
      };
      // The two projection equations are linear in the inverse depth: this is their least-squares
      // value.
      const Eigen::Vector2f slope = Eigen::Vector2f(to[3], to[7]) - to[11] * reached;
      const Eigen::Vector2f missing = turned(2) * reached - Eigen::Vector2f(turned(0), turned(1));
      result.at(column, row) = std::max(0.0F, slope.dot(missing) / (slope.squaredNorm() + 1e-12F));
    }
  }
  return result;
}

void DepthWindow::Add(PackedFlow flow, const Rigid& to_from_from, const ResidualModel& model,
                      Random& random) {
  const bool moved = !to_from_from.translation.isZero(0);
  if (!moved && !has_depths()) return;
  steps_.push_back({std::move(flow), to_from_from});
  if (std::ssize(steps_) > max_flows_) steps_.pop_front();
  const std::vector<WindowFlow> flows = Project();
  if (moved) {
    const Image<float> triangulated = Triangulate();
    if (!has_depths()) inverse_depth_ = triangulated;
    for (size_t i = 0; i < support_.size(); ++i) {
      if (support_.pixels()[i] < kMinSupport) inverse_depth_.pixels()[i] = triangulated.pixels()[i];
    }
    std::vector<Image<float>> weights = RigidnessOf(flows, model);
    for (Image<float>& map : weights) {
      Smooth(map);
      // A wrong depth makes every flow look like an outlier, and must still be able to get better.
      for (float& weight : map.pixels()) weight = std::max(weight, 0.05F);
    }
    SearchDepths(model, flows, std::move(weights), triangulated, inverse_depth_, random);
    baselines_.setZero();
    for (const Step& step : steps_)
      baselines_ += step.to_from_from.translation * step.to_from_from.translation.transpose();
  }
  const std::vector<Image<float>> maps = RigidnessOf(flows, model);
  if (moved) {
    support_ = Image<float>(grid_.columns(), grid_.rows());
    for (const Image<float>& map : maps) {
      for (size_t i = 0; i < map.size(); ++i)
        support_.pixels()[i] += std::max(0.0F, 2 * map.pixels()[i] - 1);
    }
  }
  rigidness_ = maps[0];
  Smooth(rigidness_);
}

[[gnu::flatten]] void DepthWindow::Advance() {
  if (!has_depths()) return;
  const std::array<float, 12> m = Rows(grid_.intrinsics(), steps_.back().to_from_from.Inverse());
  const Eigen::Map<const Eigen::Matrix<float, 3, 4, Eigen::RowMajor>> back(m.data());
  const std::array<Image<float>, 3> old = {inverse_depth_, rigidness_, support_};
  const Eigen::Array2f last = Eigen::Array2i(grid_.columns(), grid_.rows()).cast<float>() - 1.01F;
  std::vector<Eigen::Array2f> cells(grid_.columns());
  const auto clamped = [&last](const Eigen::Array2f& cell) {
    return cell.allFinite() ? Eigen::Array2f(cell.max(0).min(last)) : last;
  };
  for (int row = 0; row < grid_.rows(); ++row) {
    // A fixed-point search for where each cell's point was, which leaves no holes as splatting
    // would. A whole row takes each step together, since a cell's steps wait for each other.
    for (int iteration = 0; iteration < 3; ++iteration) {
      for (int column = 0; column < grid_.columns(); ++column) {
        const Eigen::Vector3f turned =
            back.leftCols<3>() *
            Eigen::Vector3i(FlowGrid::kCellSize * column, FlowGrid::kCellSize * row, 1)
                .cast<float>();
        float& inverse_depth = inverse_depth_.at(column, row);
        const Eigen::Vector3f earlier = turned + inverse_depth * back.col(3);
        cells[column] = earlier.head<2>() / (std::max(earlier.z(), 0.05F) * FlowGrid::kCellSize);
        const Eigen::Array2f inside = clamped(cells[column]);
        const float there = SampleBilinear(old[0], inside.x(), inside.y());
        inverse_depth = std::max(0.0F, there * turned.z() / std::max(1 - there * back(2, 3), 0.2F));
      }
    }
    for (int column = 0; column < grid_.columns(); ++column) {
      const Eigen::Array2f inside = clamped(cells[column]);
      const bool was_seen = (cells[column] - inside).abs().maxCoeff() < 0.5F;
      rigidness_.at(column, row) = was_seen ? SampleBilinear(old[1], inside.x(), inside.y()) : 0.5F;
      support_.at(column, row) = was_seen ? SampleBilinear(old[2], inside.x(), inside.y()) : 0;
    }
  }
}

std::pair<Landmark, double> DepthWindow::PointOn(const Vector3& bearing, double noise) const {
  Landmark landmark{Vector3::Zero(), bearing};
  const std::optional<Vector2> cell = grid_.CellOf(bearing);
  if (!cell) return {landmark, 0};
  const auto at = [&cell](const Image<float>& map) {
    return SampleBilinear(map, static_cast<float>(cell->x()), static_cast<float>(cell->y()));
  };
  landmark.inverse_distance = at(inverse_depth_) * bearing.z();
  // Only the part of a baseline across the ray shows its depth.
  const double across2 = baselines_.trace() - bearing.dot(baselines_ * bearing);
  landmark.inverse_distance_variance =
      noise * noise / std::max(across2, 1e-4 * baselines_.trace()) +
      std::pow(kDepthFloor * landmark.inverse_distance, 2);
  return {landmark, at(support_) >= kMinSupport ? at(rigidness_) : 0};
}

std::vector<GroundCandidate> DepthWindow::LevelSurfaces(const GroundPlane& ground) const {
  const int reach = 1 + grid_.columns() / 100;
  const Vector3 cell_size = grid_.RayOfCell(1, 1) - grid_.RayOfCell(0, 0);
  std::vector<GroundCandidate> candidates;
  for (int row = reach; row < grid_.rows() - reach; row += (reach + 1) / 2) {
    for (int column = reach; column < grid_.columns() - reach; column += reach) {
      const Vector3 ray = grid_.RayOfCell(column, row);
      if (support_.at(column, row) < kMinSupport || ground.InverseDistance(ray) <= 0) continue;
      // Inverse depth is linear over a plane, with the plane's normal as its coefficients.
      const double inverse_depth = inverse_depth_.at(column, row);
      const double by_x =
          (inverse_depth_.at(column + reach, row) - inverse_depth_.at(column - reach, row)) /
          (2 * reach * cell_size.x());
      const double by_y =
          (inverse_depth_.at(column, row + reach) - inverse_depth_.at(column, row - reach)) /
          (2 * reach * cell_size.y());
      const Vector3 normal(by_x, by_y, inverse_depth - by_x * ray.x() - by_y * ray.y());
      if (!(normal.normalized().dot(ground.normal()) > std::cos(10 * kDegree))) continue;
      // Neighbouring cells share their flow's patches, so each counts for a part of a point.
      candidates.push_back(
          {ray.normalized(), inverse_depth / ray.norm(), 0.1 * rigidness_.at(column, row)});
    }
  }
  return candidates;
}

void DepthWindow::Scale(double factor) {
  for (Step& step : steps_) step.to_from_from.translation *= factor;
  for (float& inverse_depth : inverse_depth_.pixels()) inverse_depth /= static_cast<float>(factor);
  baselines_ *= factor * factor;
}

Image<float> DepthWindow::Depth() const {
  Image<float> depth(grid_.columns(), grid_.rows());
  for (size_t i = 0; i < inverse_depth_.size(); ++i) {
    const float inverse_depth = inverse_depth_.pixels()[i];
    if (support_.pixels()[i] >= kMinSupport && inverse_depth > 1e-9F)
      depth.pixels()[i] = 1 / inverse_depth;
  }
  return depth;
}

}  // namespace reckon::flow
