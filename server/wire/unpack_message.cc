#include "reckon/server/wire/unpack_message.h"

#include <google/protobuf/io/gzip_stream.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include <vector>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon::server {
namespace {

// gRPC's C++ interface does not say. But gzip's first byte starts no valid message, and zlib's
// would be a field that no request has.
bool IsCompressed(grpc::ByteBuffer& bytes) {
  grpc::ProtoBufferReader reader(&bytes);
  const void* data = nullptr;
  int size = 0;
  if (!reader.Next(&data, &size) || size == 0) return false;
  const uint8_t first = *static_cast<const uint8_t*>(data);
  return first == 0x1f || first == 0x78;
}

// Stops once it has over `max_bytes`.
absl::StatusOr<grpc::ByteBuffer> Inflate(grpc::ByteBuffer& bytes, size_t max_bytes) {
  grpc::ProtoBufferReader reader(&bytes);
  google::protobuf::io::GzipInputStream inflater(&reader);
  std::vector<grpc::Slice> slices;
  const void* data = nullptr;
  int size = 0;
  for (size_t total = 0; total <= max_bytes && inflater.Next(&data, &size); total += size)
    slices.emplace_back(data, size);
  if (inflater.ZlibErrorCode() < 0) return FieldError("request", "is malformed");
  return grpc::ByteBuffer(slices.data(), slices.size());
}

}  // namespace

bool IsHeavy(grpc::ByteBuffer& bytes, size_t light_bytes) {
  return bytes.Length() > light_bytes || IsCompressed(bytes);
}

absl::Status UnpackMessage(grpc::ByteBuffer& bytes, int max_mib) {
  const size_t max_bytes = static_cast<size_t>(max_mib) << 20;
  if (bytes.Length() <= max_bytes && IsCompressed(bytes)) {
    RECKON_ASSIGN_OR_RETURN(grpc::ByteBuffer inflated, Inflate(bytes, max_bytes));
    bytes.Swap(&inflated);
  }
  if (bytes.Length() <= max_bytes) return absl::OkStatus();
  return FieldError("request", absl::StrCat("is larger than the limit of ", max_mib, " MiB"),
                    absl::StatusCode::kResourceExhausted);
}

}  // namespace reckon::server
