// transport_bench RATE_HZ prints the median round trip, in ms, of a raw KITTI stereo pair and a
// short reply through gRPC alone: the part of a frame's latency that Reckon's code has no say in.
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/grpcpp.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <cmath>
#include <csignal>
#include <cstdio>
#include <thread>

#include "absl/synchronization/mutex.h"
#include "reckon/client/channel.h"
#include "reckon/core/base/allocator.h"
#include "reckon/core/base/median.h"

namespace reckon::testing {
namespace {

constexpr int kRoundTrips = 150;

class Acknowledger final : public grpc::ServerGenericBidiReactor {
 public:
  Acknowledger() { StartRead(&request_); }

  void OnReadDone(bool ok) override { ok ? StartWrite(&reply_) : Finish(grpc::Status::OK); }
  void OnWriteDone(bool /*ok*/) override { StartRead(&request_); }
  void OnDone() override { delete this; }

 private:
  grpc::Slice empty_;
  grpc::ByteBuffer request_;
  grpc::ByteBuffer reply_{&empty_, 1};
};

// Writes its port to the pipe, and serves until the parent ends.
void Serve(int pipe) {
  struct : grpc::CallbackGenericService {
    grpc::ServerGenericBidiReactor* CreateReactor(
        grpc::GenericCallbackServerContext* /*call*/) override {
      return new Acknowledger;
    }
  } service;
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  builder.RegisterCallbackGenericService(&service);
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (write(pipe, &port, sizeof(port)) > 0) server->Wait();
}

double MedianRoundTripMs(int port, double rate_hz) {
  const auto connection =
      grpc::CreateChannel("127.0.0.1:" + std::to_string(port), grpc::InsecureChannelCredentials());
  grpc::ClientContext context;
  const auto call = client::Channel::Track(connection, context);
  const std::string frame(size_t{2} * 1242 * 375, 'x');
  std::vector<double> times;
  v1::TrackResponse reply;
  for (int i = 0; i < kRoundTrips; ++i) {
    const grpc::Slice pixels(frame);
    std::this_thread::sleep_for(std::chrono::duration<double>(1 / rate_hz));
    const auto sent = std::chrono::steady_clock::now();
    if (!call->Write(grpc::ByteBuffer(&pixels, 1)) || !call->Read(&reply)) return NAN;
    times.push_back(
        std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - sent).count());
  }
  return RoughMedian(times);
}

}  // namespace
}  // namespace reckon::testing

int main(int argc, char** argv) {
  reckon::KeepFreedBuffers();
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  std::array<int, 2> ends{};
  if (argc != 2 || pipe(ends.data()) != 0) return 2;
  if (fork() == 0) {
    reckon::testing::Serve(ends[1]);
    return 0;
  }
  close(ends[1]);
  int port = 0;
  if (read(ends[0], &port, sizeof(port)) <= 0) return 1;
  std::printf("%.3f\n", reckon::testing::MedianRoundTripMs(port, std::atof(argv[1])));
}
