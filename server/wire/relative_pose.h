#pragma once

#include "reckon/core/base/image.h"
#include "reckon/core/solvers/relative_pose.h"
#include "reckon/server/options.h"
#include "reckon/v1/relative_pose.pb.h"

namespace reckon::server {

template <typename T>
std::span<const T> SpanOf(const google::protobuf::RepeatedField<T>& values) {
  return {values.data(), static_cast<size_t>(values.size())};
}

absl::Status CheckMatchCount(int64_t count, const Limits& limits);

// The problem refers to the message's own numbers, so the message must outlive it.
absl::StatusOr<RelativePoseProblem> ReadProblem(const v1::RelativePoseProblem& message,
                                                const Limits& limits);

// Of a problem in which a view is an image.
absl::StatusOr<std::array<GrayImage, 2>> ReadImages(const v1::RelativePoseProblem& message,
                                                    const Limits& limits);

void Write(const RelativePose& pose, v1::RelativePoseResult& message);
void NoteUnusedInput(const v1::RelativePoseProblem& problem, v1::RelativePoseResult& result);

}  // namespace reckon::server
