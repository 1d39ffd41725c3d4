pkg_check_modules(Decoders REQUIRED IMPORTED_TARGET libjpeg spng libdeflate libexif libavcodec libavutil)
reckon_library(images
  SOURCES exif.cc jpeg.cc picture.cc png.cc png_inflation.cc h264_decoder.cc h264_gop.cc
          h264_syntax.cc thumbnail.cc
  PUBLIC reckon::sensors
  PRIVATE OpenCV::core OpenCV::imgproc PkgConfig::Decoders)
reckon_build_quickly(reckon_images)
