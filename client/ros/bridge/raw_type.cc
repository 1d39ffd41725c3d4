#include "reckon/client/ros/bridge/raw_type.h"

#include <dds/ddsi/ddsi_serdata.h>
#include <dds/ddsi/ddsi_sertype.h>
#include <dds/ddsi/q_radmin.h>

#include <algorithm>
#include <cstring>
#include <span>

namespace reckon::ros {
namespace {

// The bytes are padded to a multiple of four, as Cyclone DDS reads them.
struct RawSample : ddsi_serdata {
  RawSample(const ddsi_sertype* its_type, ddsi_serdata_kind its_kind, std::string cdr)
      : ddsi_serdata(), bytes(std::move(cdr)) {
    ddsi_serdata_init(this, its_type, its_kind);
    bytes.append(-bytes.size() % 4, '\0');
  }

  std::string bytes;
};

const std::string& BytesIn(const ddsi_serdata* sample) {
  return static_cast<const RawSample*>(sample)->bytes;
}

// Fragments come in order, and may overlap.
ddsi_serdata* FromFragments(const ddsi_sertype* type, ddsi_serdata_kind kind,
                            const nn_rdata* fragment, size_t size) {
  std::string bytes;
  bytes.reserve(size + 3);
  for (; fragment != nullptr && fragment->min <= bytes.size(); fragment = fragment->nextfrag) {
    if (fragment->maxp1 <= bytes.size()) continue;
    const auto* payload = reinterpret_cast<const char*>(
        NN_RMSG_PAYLOADOFF(fragment->rmsg, NN_RDATA_PAYLOAD_OFF(fragment)));
    bytes.append(payload + bytes.size() - fragment->min, fragment->maxp1 - bytes.size());
  }
  return new RawSample(type, kind, std::move(bytes));
}

ddsi_serdata* FromPieces(const ddsi_sertype* type, ddsi_serdata_kind kind, ddsrt_msg_iovlen_t count,
                         const ddsrt_iovec_t* pieces, size_t /*size*/) {
  std::string bytes;
  for (const ddsrt_iovec_t& piece : std::span(pieces, count))
    bytes.append(static_cast<const char*>(piece.iov_base), piece.iov_len);
  return new RawSample(type, kind, std::move(bytes));
}

ddsi_serdata_ops SampleOperations() {
  ddsi_serdata_ops operations{};
  operations.eqkey = [](const ddsi_serdata*, const ddsi_serdata*) { return true; };
  operations.get_size = [](const ddsi_serdata* sample) {
    return static_cast<uint32_t>(BytesIn(sample).size());
  };
  operations.from_ser = FromFragments;
  operations.from_ser_iov = FromPieces;
  operations.from_keyhash = [](const ddsi_sertype* type, const ddsi_keyhash*) -> ddsi_serdata* {
    return new RawSample(type, SDK_KEY, "");
  };
  operations.from_sample = [](const ddsi_sertype* type, ddsi_serdata_kind kind,
                              const void* cdr) -> ddsi_serdata* {
    return new RawSample(type, kind, kind == SDK_DATA ? *static_cast<const std::string*>(cdr) : "");
  };
  operations.to_ser = [](const ddsi_serdata* sample, size_t offset, size_t size, void* buffer) {
    std::memcpy(buffer, BytesIn(sample).data() + offset, size);
  };
  operations.to_ser_ref = [](const ddsi_serdata* sample, size_t offset, size_t size,
                             ddsrt_iovec_t* piece) {
    *piece = {const_cast<char*>(BytesIn(sample).data()) + offset, size};
    return ddsi_serdata_ref(sample);
  };
  operations.to_ser_unref = [](ddsi_serdata* sample, const ddsrt_iovec_t*) {
    ddsi_serdata_unref(sample);
  };
  operations.to_sample = [](const ddsi_serdata* sample, void* cdr, void**, void*) {
    *static_cast<std::string*>(cdr) = BytesIn(sample);
    return true;
  };
  operations.to_untyped = [](const ddsi_serdata* sample) -> ddsi_serdata* {
    auto* key = new RawSample(sample->type, SDK_KEY, "");
    key->type = nullptr;
    return key;
  };
  operations.untyped_to_sample = [](const ddsi_sertype*, const ddsi_serdata*, void*, void**,
                                    void*) { return true; };
  operations.free = [](ddsi_serdata* sample) { delete static_cast<RawSample*>(sample); };
  operations.print = [](const ddsi_sertype*, const ddsi_serdata*, char* text, size_t) -> size_t {
    *text = '\0';
    return 0;
  };
  operations.get_keyhash = [](const ddsi_serdata*, ddsi_keyhash* hash, bool) { *hash = {}; };
  return operations;
}

// Whoever reads brings the strings, so Cyclone DDS never has to make or free any.
ddsi_sertype_ops TypeOperations() {
  ddsi_sertype_ops operations{};
  operations.version = ddsi_sertype_v0;
  operations.free = [](ddsi_sertype* type) {
    ddsi_sertype_fini(type);
    delete type;
  };
  operations.zero_samples = [](const ddsi_sertype*, void*, size_t) {};
  operations.realloc_samples = [](void**, const ddsi_sertype*, void*, size_t, size_t) {};
  operations.free_samples = [](const ddsi_sertype*, void**, size_t, dds_free_op_t) {};
  operations.equal = [](const ddsi_sertype*, const ddsi_sertype*) { return true; };
  operations.hash = [](const ddsi_sertype*) { return uint32_t{0}; };
  return operations;
}

}  // namespace

ddsi_sertype* NewRawType(const std::string& dds_name) {
  static const ddsi_sertype_ops kTypeOperations = TypeOperations();
  static const ddsi_serdata_ops kSampleOperations = SampleOperations();
  auto* type = new ddsi_sertype{};
  ddsi_sertype_init_flags(type, dds_name.c_str(), &kTypeOperations, &kSampleOperations,
                          DDSI_SERTYPE_FLAG_TOPICKIND_NO_KEY);
  type->allowed_data_representation = DDS_DATA_REPRESENTATION_FLAG_XCDR1;
  return type;
}

}  // namespace reckon::ros
