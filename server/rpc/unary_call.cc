#include "reckon/server/rpc/unary_call.h"

#include <grpcpp/alarm.h>

#include "reckon/server/wire/parse_message.h"
#include "reckon/server/wire/unpack_message.h"

namespace reckon::server {
namespace {

// Long enough for a small request to have passed a proxy whole, which then keeps the status.
constexpr std::chrono::milliseconds kRequestPassage(100);
constexpr size_t kSmallRequestBytes = 16 << 10;

class UnaryReactor final : public BytesReactor {
 public:
  UnaryReactor(grpc::CallbackServerContext& call, UnaryMethod method, Context& context)
      : call_(call), method_(std::move(method)), context_(context) {
    ++context_.open_calls;
    if (tenant_.ok()) {
      StartRead(&bytes_);
    } else {
      alarm_.Set(std::chrono::system_clock::now() + kRequestPassage,
                 [this](bool /*fired*/) { Answer(tenant_.status()); });
    }
  }

 private:
  void OnReadDone(bool ok) override {
    arrived_ = Clock::now();
    if (!ok) return Answer(absl::InvalidArgumentError("request: is missing"));
    if (bytes_.Length() <= kSmallRequestBytes) return Serve();
    if (context_.budget.IsExhaustedFor(*tenant_)) return Answer(QueuesAreFull(context_.metrics));
    // gRPC's few threads carry every tenant's frames, so this takes the tenant's own time.
    auto serve = [this, share = context_.budget.Take(*tenant_, bytes_.Length())]() mutable {
      share.reset();
      Serve();
    };
    context_.pool.Post(WorkerPool::Length::kLong, std::move(serve), tenant_->name);
  }

  void Serve() {
    absl::Status status = UnpackMessage(bytes_, context_.options.limits.max_message_mib);
    if (status.ok()) status = ParseMessage(bytes_, *method_.request);
    bytes_.Clear();
    if (absl::IsResourceExhausted(status)) context_.metrics.CountRefusal("over_limit");
    if (!status.ok()) return Answer(status);
    method_.handler({call_, *tenant_, *method_.request, *method_.response,
                     [this](const absl::Status& result) { Answer(result); }});
  }

  void Answer(const absl::Status& status) {
    context_.metrics.ObserveRpc(method_.name, SecondsSince(arrived_));
    if (!status.ok()) return Finish(ToGrpc(status));
    bytes_ = SerializeMessage(*method_.response);
    StartWriteAndFinish(&bytes_, {}, grpc::Status::OK);
  }

  void OnDone() override {
    --context_.open_calls;
    delete this;
  }

  grpc::CallbackServerContext& call_;
  const UnaryMethod method_;
  Context& context_;
  const absl::StatusOr<Tenant> tenant_ = Authenticate(call_, context_);
  Clock::time_point arrived_ = Clock::now();
  grpc::ByteBuffer bytes_;
  grpc::Alarm alarm_;
};

}  // namespace

BytesReactor* StartUnaryCall(grpc::CallbackServerContext& call, UnaryMethod method,
                             Context& context) {
  return new UnaryReactor(call, std::move(method), context);
}

}  // namespace reckon::server
