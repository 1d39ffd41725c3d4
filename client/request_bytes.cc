#include "reckon/client/request_bytes.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/io/zero_copy_stream.h>

#include <array>
#include <utility>
#include <vector>

namespace reckon::client {
namespace {

// Collects small fields in a block, and gives each large one a slice of its own.
class SliceWriter final : public google::protobuf::io::ZeroCopyOutputStream {
 public:
  explicit SliceWriter(std::shared_ptr<const void> owner) : owner_(std::move(owner)) {}

  bool Next(void** data, int* size) override {
    if (used_ == kBlockSize) Flush();
    *data = &block_[used_];
    *size = kBlockSize - used_;
    used_ = kBlockSize;
    return true;
  }

  void BackUp(int count) override { used_ -= count; }
  int64_t ByteCount() const override { return flushed_ + used_; }
  bool AllowsAliasing() const override { return true; }

  bool WriteAliasedRaw(const void* data, int size) override {
    using Owner = std::shared_ptr<const void>;
    Flush();
    slices_.emplace_back(
        const_cast<void*>(data), size, [](void* owner) { delete static_cast<Owner*>(owner); },
        new Owner(owner_));
    flushed_ += size;
    return true;
  }

  grpc::ByteBuffer Finish() {
    Flush();
    return {slices_.data(), slices_.size()};
  }

 private:
  static constexpr int kBlockSize = 8192;

  void Flush() {
    if (used_ > 0) slices_.emplace_back(block_.data(), used_);
    flushed_ += std::exchange(used_, 0);
  }

  const std::shared_ptr<const void> owner_;
  std::vector<grpc::Slice> slices_;
  std::array<char, kBlockSize> block_;
  int used_ = 0;
  int64_t flushed_ = 0;
};

}  // namespace

grpc::ByteBuffer BytesOf(const std::shared_ptr<const v1::TrackRequest>& request) {
  SliceWriter writer(request);
  {
    google::protobuf::io::CodedOutputStream stream(&writer);
    stream.EnableAliasing(true);
    request->SerializeToCodedStream(&stream);
  }
  return writer.Finish();
}

}  // namespace reckon::client
