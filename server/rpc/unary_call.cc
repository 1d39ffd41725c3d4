#include "reckon/server/rpc/unary_call.h"

#include <grpcpp/alarm.h>

#include "reckon/server/fatal_signal.h"
#include "reckon/server/wire/parse_message.h"
#include "reckon/server/wire/unpack_message.h"

namespace reckon::server {
namespace {

constexpr size_t kSmallRequestBytes = 16 << 10;

class UnaryReactor final : public BytesReactor {
 public:
  UnaryReactor(grpc::CallbackServerContext& call, UnaryMethod method, Context& context)
      : call_(call), method_(std::move(method)), context_(context) {
    if (tenant_.ok()) {
      StartRead(&bytes_);
    } else {
      alarm_.Set(std::chrono::system_clock::now() + kRequestPassage,
                 [this](bool /*fired*/) { Answer(tenant_.status()); });
    }
  }

 private:
  void OnReadDone(bool ok) override {
    ReserveSignalStack();
    arrived_ = Clock::now();
    is_under_way_ = true;
    ++context_.open_calls;
    if (!ok) return Answer(absl::InvalidArgumentError("request: is missing"));
    // The request may have been held back until after its token was revoked.
    tenant_ = Authenticate(call_, context_);
    if (!tenant_.ok()) return Answer(tenant_.status());
    if (!IsHeavy(bytes_, kSmallRequestBytes)) return Serve();
    if (context_.budget.IsExhaustedFor(*tenant_)) return Answer(QueuesAreFull(context_.metrics));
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
    if (is_under_way_) --context_.open_calls;
    delete this;
  }

  grpc::CallbackServerContext& call_;
  const UnaryMethod method_;
  Context& context_;
  absl::StatusOr<Tenant> tenant_ = Authenticate(call_, context_);
  Clock::time_point arrived_ = Clock::now();
  bool is_under_way_ = false;
  grpc::ByteBuffer bytes_;
  grpc::Alarm alarm_;
};

}  // namespace

BytesReactor* StartUnaryCall(grpc::CallbackServerContext& call, UnaryMethod method,
                             Context& context) {
  return new UnaryReactor(call, std::move(method), context);
}

}  // namespace reckon::server
