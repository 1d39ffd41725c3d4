#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "reckon/server/clock.h"
#include "reckon/server/metrics.h"
#include "reckon/server/options.h"
#include "reckon/v1/odometry.pb.h"

namespace reckon {
class Pipeline;
}

namespace reckon::server {

// A request on its way to a session.
struct QueuedRequest {
  v1::TrackRequest message;
  Clock::time_point arrived = Clock::now();
  // A frame that a newer one has overtaken in live mode. Only its timestamp is left.
  bool skipped = false;
};

// The reply that turns `request` down, counted in the metrics. `status` names the field.
v1::TrackResponse Refuse(const v1::TrackRequest& request, const absl::Status& status,
                         Metrics& metrics);

// One pipeline, and the conversation with it apart from any transport. Describe may be called from
// any thread; the rest from one at a time.
class Session {
 public:
  // The error names the field of `open` at fault. The other arguments must outlive the session.
  static absl::StatusOr<std::shared_ptr<Session>> Open(const v1::OpenSession& open,
                                                       const Limits& limits, Metrics& metrics);

  Session(const v1::OpenSession& open, std::unique_ptr<Pipeline> pipeline, v1::Pipeline kind,
          const Limits& limits, Metrics& metrics);
  ~Session();

  // Empty for an IMU batch that needs no reply.
  std::optional<v1::TrackResponse> Handle(const QueuedRequest& request);

  // The work that can wait until the reply is on its way.
  void Refine();

  v1::Session Describe() const;
  const std::string& id() const { return id_; }
  const std::string& pipeline_name() const { return pipeline_name_; }

 private:
  absl::Status Dispatch(const QueuedRequest& request, v1::TrackResponse& response);
  absl::Status Track(const QueuedRequest& request, v1::Estimate& reply);
  absl::Status AddImu(const v1::ImuBatch& batch, v1::TrackResponse& response);
  void Account(const v1::TrackRequest& request, const v1::TrackResponse& response);
  void AccountEstimate(const v1::Estimate& estimate);
  void AddCpu(double cpu_ms);

  const Limits& limits_;
  Metrics& metrics_;
  const std::string id_;
  const std::string pipeline_name_;
  const bool predict_at_imu_rate_;
  const std::unique_ptr<Pipeline> pipeline_;
  uint64_t sequence_ = 0;
  bool refinement_due_ = false;
  double refinement_cpu_ms_ = 0;

  mutable std::mutex description_mutex_;
  v1::Session description_;
};

}  // namespace reckon::server
