#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace reckon::server {

// The Prometheus metrics; docs/operations.md lists them. Label values come from small fixed sets,
// never from a client. Thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  // Serves /metrics on HOST:PORT and returns the port.
  absl::StatusOr<int> Listen(const std::string& address);

  void ObserveRpc(const std::string& method, double seconds);
  void ObserveQueueWait(const std::string& work, double seconds);
  void ObserveStage(const std::string& pipeline, const std::string& stage, double cpu_ms);
  void ObserveProblem(const std::string& method, const std::string& verdict, double cpu_ms);
  void ObserveCheckpoint(const std::string& pipeline, size_t bytes, double cpu_ms);
  void ObserveStore(const std::string& operation, bool available, double seconds);
  void SetWorkers(int count);
  void SetSessionMemory(int64_t reserved_bytes, int64_t budget_bytes);
  void CountFrame(const std::string& pipeline, const std::string& outcome);
  void CountTrackingLoss(const std::string& pipeline);
  void CountWarning(const std::string& pipeline, const std::string& code);
  void CountRefusal(const std::string& reason);
  void CountEviction(const std::string& state);
  void CountFailedResume(absl::StatusCode code);
  void SessionStarted(const std::string& pipeline);
  void SessionEnded(const std::string& pipeline, const std::string& cause);

 private:
  struct Families;
  std::unique_ptr<Families> families_;
};

}  // namespace reckon::server
