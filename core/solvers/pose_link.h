#pragma once

#include "reckon/core/solvers/bundle_adjustment.h"

namespace reckon {

// What is known of one pose against another, apart from the landmarks.
struct PoseLink {
  Rigid first_from_second;
  // Of the step in Rigid::Plus on that.
  Matrix6 information = Matrix6::Zero();

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(first_from_second, information);
  }
};

// Adds it to a bundle's problem, between two poses that the steps move. See ExtraBundleTerms.
void AddPoseLink(const PoseLink& link, const Rigid& first, const Rigid& second, Vector6& first_step,
                 Vector6& second_step, ceres::Problem& problem);

}  // namespace reckon
