#include "reckon/client/recordings/bags/decompress.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <zlib.h>
#include <zstd.h>

#include <array>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "reckon/client/recordings/bags/container.h"

namespace reckon::files::bags {
namespace {

using ReadPacked = absl::FunctionRef<std::string_view()>;
using WriteUnpacked = absl::FunctionRef<bool(std::string_view)>;
using Piece = std::array<char, 1 << 16>;

// What one call of a library did. kCutShort means that it is within a frame.
struct Step {
  size_t consumed;
  size_t produced;
  Ending ending;
};

Ending Pump(absl::FunctionRef<Step(std::string_view, Piece&)> advance, ReadPacked read,
            WriteUnpacked write) {
  Piece piece;
  Ending ending = Ending::kCutShort;
  for (std::string_view packed;;) {
    if (packed.empty()) packed = read();
    if (packed.empty() && ending == Ending::kWhole) return ending;
    const Step step = advance(packed, piece);
    if (step.ending == Ending::kDamaged) return step.ending;
    if (!write({piece.data(), step.produced})) return Ending::kTooLarge;
    if (step.consumed + step.produced == 0) return step.ending;
    packed.remove_prefix(step.consumed);
    ending = step.ending;
  }
}

Ending EndingOf(bool failed, bool finished) {
  if (failed) return Ending::kDamaged;
  return finished ? Ending::kWhole : Ending::kCutShort;
}

Ending DecompressBz2(ReadPacked read, WriteUnpacked write) {
  bz_stream stream{};
  if (BZ2_bzDecompressInit(&stream, 0, 0) != BZ_OK) return Ending::kTooLarge;
  const absl::Cleanup end = [&stream] { BZ2_bzDecompressEnd(&stream); };
  const auto advance = [&stream](std::string_view packed, Piece& piece) {
    stream.next_in = const_cast<char*>(packed.data());
    stream.avail_in = packed.size();
    stream.next_out = piece.data();
    stream.avail_out = piece.size();
    const int result = BZ2_bzDecompress(&stream);
    return Step{packed.size() - stream.avail_in, piece.size() - stream.avail_out,
                EndingOf(result < 0, result == BZ_STREAM_END)};
  };
  return Pump(advance, read, write);
}

Ending DecompressLz4(ReadPacked read, WriteUnpacked write) {
  LZ4F_dctx* context = nullptr;
  if (LZ4F_isError(LZ4F_createDecompressionContext(&context, LZ4F_VERSION)))
    return Ending::kTooLarge;
  const absl::Cleanup end = [context] { LZ4F_freeDecompressionContext(context); };
  const auto advance = [context](std::string_view packed, Piece& piece) {
    Step step{packed.size(), piece.size()};
    const size_t result = LZ4F_decompress(context, piece.data(), &step.produced, packed.data(),
                                          &step.consumed, nullptr);
    step.ending = EndingOf(LZ4F_isError(result), result == 0);
    return step;
  };
  return Pump(advance, read, write);
}

Ending DecompressZstd(ReadPacked read, WriteUnpacked write) {
  ZSTD_DCtx* context = ZSTD_createDCtx();
  if (context == nullptr) return Ending::kTooLarge;
  const absl::Cleanup end = [context] { ZSTD_freeDCtx(context); };
  const auto advance = [context](std::string_view packed, Piece& piece) {
    ZSTD_inBuffer in{packed.data(), packed.size(), 0};
    ZSTD_outBuffer out{piece.data(), piece.size(), 0};
    const size_t result = ZSTD_decompressStream(context, &out, &in);
    return Step{in.pos, out.pos, EndingOf(ZSTD_isError(result), result == 0)};
  };
  return Pump(advance, read, write);
}

// Or zlib's own framing.
Ending DecompressGzip(ReadPacked read, WriteUnpacked write) {
  constexpr int kEitherHeader = 32;
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + kEitherHeader) != Z_OK) return Ending::kTooLarge;
  const absl::Cleanup end = [&stream] { inflateEnd(&stream); };
  const auto advance = [&stream](std::string_view packed, Piece& piece) {
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    stream.avail_in = packed.size();
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = piece.size();
    const int result = inflate(&stream, Z_NO_FLUSH);
    return Step{packed.size() - stream.avail_in, piece.size() - stream.avail_out,
                EndingOf(result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR,
                         result == Z_STREAM_END)};
  };
  return Pump(advance, read, write);
}

}  // namespace

Ending Decompress(Compression compression, ReadPacked read, WriteUnpacked write) {
  if (compression == Compression::kBz2) return DecompressBz2(read, write);
  if (compression == Compression::kLz4) return DecompressLz4(read, write);
  if (compression == Compression::kZstd) return DecompressZstd(read, write);
  if (compression == Compression::kGzip) return DecompressGzip(read, write);
  for (std::string_view bytes = read(); !bytes.empty(); bytes = read()) {
    if (!write(bytes)) return Ending::kTooLarge;
  }
  return Ending::kWhole;
}

Unpacked Unpack(Compression compression, std::string_view packed) {
  std::string bytes;
  const Ending ending = Decompress(
      compression, [&packed] { return std::exchange(packed, {}); },
      [&bytes](std::string_view piece) {
        if (bytes.size() + piece.size() > kMaxRecordBytes) return false;
        bytes += piece;
        return true;
      });
  return {std::move(bytes), ending};
}

}  // namespace reckon::files::bags
