#include "reckon/server/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include "absl/strings/ascii.h"
#include "reckon/proto/enum_label.h"
#include "reckon/server/clock.h"
#include "reckon/server/metrics_endpoint.h"
#include "reckon/v1/options.pb.h"

namespace reckon::server {
namespace {

using Counters = prometheus::Family<prometheus::Counter>;
using Gauges = prometheus::Family<prometheus::Gauge>;
using Histograms = prometheus::Family<prometheus::Histogram>;

void Observe(Histograms& family, const prometheus::Labels& labels, double seconds) {
  family
      .Add(labels,
           prometheus::Histogram::BucketBoundaries{0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005,
                                                   0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10})
      .Observe(seconds);
}

std::string StatusLabel(absl::StatusCode code) {
  return absl::AsciiStrToLower(absl::StatusCodeToString(code));
}

}  // namespace

struct Metrics::Families {
  Counters& Counter(const char* name, const char* help) const {
    return prometheus::BuildCounter().Name(name).Help(help).Register(*registry);
  }
  Gauges& Gauge(const char* name, const char* help) const {
    return prometheus::BuildGauge().Name(name).Help(help).Register(*registry);
  }
  Histograms& Histogram(const char* name, const char* help) const {
    return prometheus::BuildHistogram().Name(name).Help(help).Register(*registry);
  }

  std::shared_ptr<prometheus::Registry> registry = std::make_shared<prometheus::Registry>();
  Histograms& rpc = Histogram("reckon_rpc_latency_seconds",
                              "From a request's arrival to its reply; for Track, of each frame");
  Histograms& queue_wait = Histogram("reckon_queue_wait_seconds", "Time waiting for a worker");
  Histograms& stage = Histogram("reckon_stage_cpu_seconds", "CPU time of one stage of one frame");
  Histograms& problem_cpu = Histogram("reckon_problem_cpu_seconds", "CPU time of one pose problem");
  Counters& problems = Counter("reckon_problems_total", "Pose problems by verdict");
  Counters& checkpoint_bytes =
      Counter("reckon_checkpoint_bytes_total", "Size of the checkpoints taken");
  Histograms& store =
      Histogram("reckon_store_latency_seconds", "Time of one call to the checkpoint store");
  Counters& store_errors =
      Counter("reckon_store_errors_total", "Calls that found the store unavailable");
  Counters& evictions =
      Counter("reckon_store_evictions_total", "Sessions dropped from a full store, by state");
  Gauges& start_time = Gauge("reckon_start_time_seconds", "Unix time at which the replica started");
  Gauges& workers = Gauge("reckon_workers", "Threads in the worker pool");
  Counters& frames = Counter("reckon_frames_total", "Frames by outcome");
  Counters& losses =
      Counter("reckon_tracking_losses_total", "Measured frames followed by an unmeasured one");
  Counters& warnings =
      Counter("reckon_warnings_total", "Estimates that carried a warning, by code");
  Gauges& session_memory =
      Gauge("reckon_session_memory_bytes", "What the sessions have reserved, and their budget");
  Counters& refusals =
      Counter("reckon_refusals_total", "Messages and calls turned down, by reason");
  Gauges& sessions = Gauge("reckon_sessions", "Sessions open on this replica");
  Counters& started = Counter("reckon_sessions_started_total", "Sessions opened or resumed here");
  Counters& ended =
      Counter("reckon_sessions_ended_total", "Sessions that left this replica, by cause");
  Counters& failed_resumes =
      Counter("reckon_resumes_failed_total", "Resumes that ended with an error, by status");
  // Last, so that it stops first.
  MetricsEndpoint endpoint{
      [this] { return prometheus::TextSerializer().Serialize(registry->Collect()); }};
};

Metrics::Metrics() : families_(std::make_unique<Families>()) {
  families_->start_time.Add({}).Set(1e-9 * static_cast<double>(UnixNanoseconds()));
  // Prometheus sees no increase in a series that starts at 1.
  families_->store_errors.Add({{"operation", "put"}});
  for (const char* state : {"closed", "detached", "attached"})
    families_->evictions.Add({{"state", state}});
  for (const absl::StatusCode code : {absl::StatusCode::kNotFound, absl::StatusCode::kDataLoss,
                                      absl::StatusCode::kFailedPrecondition})
    families_->failed_resumes.Add({{"status", StatusLabel(code)}});
  for (int number = v1::PIPELINE_STEREO; number <= v1::Pipeline_MAX; ++number) {
    const std::string pipeline = EnumLabel(static_cast<v1::Pipeline>(number));
    families_->sessions.Add({{"pipeline", pipeline}});
    families_->losses.Add({{"pipeline", pipeline}});
  }
}

Metrics::~Metrics() = default;

absl::StatusOr<int> Metrics::Listen(const std::string& address) {
  return families_->endpoint.Listen(address);
}

void Metrics::ObserveRpc(const std::string& method, double seconds) {
  Observe(families_->rpc, {{"method", method}}, seconds);
}

void Metrics::ObserveQueueWait(const std::string& work, double seconds) {
  Observe(families_->queue_wait, {{"work", work}}, seconds);
}

void Metrics::ObserveStage(const std::string& pipeline, const std::string& stage, double cpu_ms) {
  Observe(families_->stage, {{"pipeline", pipeline}, {"stage", stage}}, cpu_ms / 1000);
}

void Metrics::ObserveProblem(const std::string& method, const std::string& verdict, double cpu_ms) {
  Observe(families_->problem_cpu, {{"method", method}}, cpu_ms / 1000);
  families_->problems.Add({{"method", method}, {"verdict", verdict}}).Increment();
}

void Metrics::ObserveCheckpoint(const std::string& pipeline, size_t bytes, double cpu_ms) {
  ObserveStage(pipeline, "checkpoint", cpu_ms);
  families_->checkpoint_bytes.Add({{"pipeline", pipeline}}).Increment(static_cast<double>(bytes));
}

void Metrics::ObserveStore(const std::string& operation, bool available, double seconds) {
  Observe(families_->store, {{"operation", operation}}, seconds);
  if (!available) families_->store_errors.Add({{"operation", operation}}).Increment();
}

void Metrics::SetWorkers(int count) { families_->workers.Add({}).Set(count); }

void Metrics::CountFrame(const std::string& pipeline, const std::string& outcome) {
  families_->frames.Add({{"pipeline", pipeline}, {"outcome", outcome}}).Increment();
}

void Metrics::CountTrackingLoss(const std::string& pipeline) {
  families_->losses.Add({{"pipeline", pipeline}}).Increment();
}

void Metrics::CountWarning(const std::string& pipeline, const std::string& code) {
  families_->warnings.Add({{"pipeline", pipeline}, {"code", code}}).Increment();
}

void Metrics::SetSessionMemory(int64_t reserved_bytes, int64_t budget_bytes) {
  families_->session_memory.Add({{"kind", "reserved"}}).Set(static_cast<double>(reserved_bytes));
  families_->session_memory.Add({{"kind", "budget"}}).Set(static_cast<double>(budget_bytes));
}

void Metrics::CountRefusal(const std::string& reason) {
  families_->refusals.Add({{"reason", reason}}).Increment();
}

void Metrics::CountEviction(const std::string& state) {
  families_->evictions.Add({{"state", state}}).Increment();
}

void Metrics::CountFailedResume(absl::StatusCode code) {
  families_->failed_resumes.Add({{"status", StatusLabel(code)}}).Increment();
}

void Metrics::SessionStarted(const std::string& pipeline) {
  families_->sessions.Add({{"pipeline", pipeline}}).Increment();
  families_->started.Add({{"pipeline", pipeline}}).Increment();
}

void Metrics::SessionEnded(const std::string& pipeline, const std::string& cause) {
  families_->sessions.Add({{"pipeline", pipeline}}).Decrement();
  families_->ended.Add({{"pipeline", pipeline}, {"cause", cause}}).Increment();
}

}  // namespace reckon::server
